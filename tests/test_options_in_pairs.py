"""Every pair of options, for both models and every method: a fit means the same thing everywhere.

Each option is written twice, as flags and as the Python that a user would write. Catalogs are small
and samples short, since what is checked is that results are equal, or differ, to the last digit.
"""

import argparse
import contextlib
import copy
import io
import itertools
import json
import re
import tempfile
import warnings
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
import pytest

import etasbook as eb
from etasbook.cli import _flags, main
from etasbook.inference import sampler
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.teaching.papers.ebrahimian import ebrahimian_model

M0, BOX = 3.0, (13.1, 13.6, 42.2, 42.5)
START, AT, UNTIL = "2009-03-31", "2009-04-20", "2009-04-25"
SIZES = {"n_sequences": 4, "max_events": 200}
TABLE = {"2009-01-01": 3.2, "2009-04-07": 3.0}


@dataclass(frozen=True)
class Option:
    """Flags, with the keywords of `select` and of the model, and what they add to the rule."""

    flags: str
    select: dict = field(default_factory=dict)
    model: dict = field(default_factory=dict)
    priors: dict = field(default_factory=dict)
    rule: dict = field(default_factory=dict)


SHARED = [
    Option("--crop", select={"start": START}),
    Option("--max-depth 10", select={"max_depth": 10}),
    Option("--mmax 6.5", model={"mmax": 6.5}),
    Option("--prior alpha=beta", priors={"alpha": eb.Tied()}),
    Option("--prior p=fixed:1.2", priors={"p": eb.Fixed(1.2)}),
    Option("--prior c=lognormal:-3,0.3", priors={"c": eb.LogNormal(-3, 0.3)}),
    Option("--censor 4,0.75", rule={"curve": (4, 0.75)}),
    Option("--censor 4,0.75 --censor-above 5", rule={"curve": (4, 0.75), "above": 5}),
    Option("--completeness 2009-01-01:3.2,2009-04-07:3", rule={"table": TABLE}),
]
OPTIONS = {
    "temporal": [
        *SHARED,
        Option("--b 0.8", model={"b": 0.8}),
        Option("--priors naylor", model={"priors": "naylor"}),
        Option("--background 0.3", priors={"mu": eb.Fixed(0.3)}),
        Option("--censor blind", rule={"blind": True}),
        Option("--unseen-parents", rule={"unseen_parents": True}),
        Option("--own-productivity 5.5", model={"own_productivity": 5.5}),
        Option(
            "--background varying --prior roughness=fixed:1",
            model={"background": "varying"},
            priors={"roughness": eb.Fixed(1)},
        ),
        Option("--taper"),
    ],
    "space-time": [
        *SHARED,
        Option("--priors ebrahimian", model={"priors": "ebrahimian"}),
        Option("--background 0.3", model={"background": 0.3}),
        Option("--background smoothed", model={"background": "smoothed"}),
        Option("--band 30", model={"band": 30}),
        Option("--taper", model={"taper": True}),
        Option("--kernel simple", model={"kernel": "simple"}),
        Option("--productivity learn", model={"productivity": "learn"}),
        Option("--productivity calculate", model={"productivity": "calculate"}),
        Option("--preset ebrahimian", model={"preset": ebrahimian_model}),
        Option("--b 0.8"),
    ],
}
METHODS = {
    "mle": lambda model, rng: model.maximize(),
    "laplace": lambda model, rng: model.laplace(rng=rng),
    "bayes": lambda model, rng: model.sample(rng=rng),
    "linearized": lambda model, rng: model.linearize(rng=rng),
}
#: Options that ask for what is done anyway, beside these flags.
IMPLIED = {
    "--crop": ["--preset"],
    "--priors ebrahimian": ["--preset"],
    "--productivity calculate": ["--preset"],
    "--productivity learn": ["--method mle"],
    "--unseen-parents": ["--censor blind", "--completeness"],
}
#: A command must be refused if it has all the words of one of these, and not otherwise.
REFUSED = [
    ("temporal", "--taper"),
    ("space-time", "--b "),
    ("--censor 4", "--completeness"),
    ("mle", "--priors"),
    ("mle", "lognormal"),
    *(("linearized", flag) for flag in ("--crop", "--mmax", "--background", "--own-productivity")),
    *(("linearized", flag) for flag in ("blind", "--completeness")),
]


def is_refused(line):
    has_no_rule = "--censor" not in line and "--completeness" not in line
    return ("--unseen-parents" in line and has_no_rule) or any(
        all(word in line for word in words) for words in REFUSED
    )


@pytest.fixture(scope="module", autouse=True)
def short_samples():
    """The command has no flag for the length of a sample."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setitem(eb.TemporalETAS.sample.__kwdefaults__, "ess", 50)
        patch.setattr(sampler, "_DRAWS", 40)
        yield


@cache
def catalog():
    return eb.load_dataset("laquila")


def python_fit(kind, options, method, rng):
    select, keywords, priors, rule = (
        {key: value for option in options for key, value in getattr(option, part).items()}
        for part in ("select", "model", "priors", "rule")
    )
    events = catalog().select(**select)
    build = partial(eb.TemporalETAS, events, M0, START, AT)
    if kind == "space-time":
        build = partial(keywords.pop("preset", SpaceTimeETAS), events, M0, BOX, START, end=AT)
    b = keywords.get("b") if kind == "temporal" else 1
    censoring = eb.Completeness(rule["table"]) if "table" in rule else None
    if "curve" in rule:
        b = b or eb.b_positive(build().catalog.magnitude).b
        censoring = eb.Censoring(*rule["curve"], above=rule.get("above"), b=b)
    if "blind" in rule:
        censoring = eb.BlindTime(completeness=censoring)
    if "unseen_parents" in rule:
        censoring = replace(censoring, unseen_parents=True)
    model = build(censoring=censoring, **keywords)
    if method == "mle":
        fixed = {name: getattr(prior, "value", prior) for name, prior in priors.items()}
        return model.maximize(fixed=fixed)
    return METHODS[method](model.with_priors(priors), rng)


def command(line):
    """Its JSON, or its one line of error."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
        contextlib.suppress(SystemExit),
    ):
        main([*line.split(), "--json"])
    return json.loads(out.getvalue()) if out.getvalue() else err.getvalue()


def flags_of(kind, options, method):
    region = "--region " + ",".join(map(str, BOX)) if kind == "space-time" else ""
    chosen = " ".join(option.flags for option in options)
    return f"laquila --m0 {M0} --start {START} {region} --method {method} {chosen}"


FORECAST = f"--at {AT} --until {UNTIL} --sequences 4 --max-events 200"


def forecast_flags(kind):
    return FORECAST + " --cell 0.25" * (kind == "space-time")


@cache
def printed(kind, method, *flags):
    """What `forecast` prints; or, for the linearized method, what `fit` does and the saved b."""
    line = flags_of(kind, [Option(text) for text in flags], method)
    if method != "linearized":
        return command(f"forecast {line} {forecast_flags(kind)}")
    with tempfile.TemporaryDirectory() as folder:
        report = command(f"fit {line} --end {AT} --save {folder}/fit.json")
        if isinstance(report, dict):
            report["saved_b"] = command(f"forecast laquila --fit {folder}/fit.json {FORECAST}")["b"]
    return report


def outcome(fit, rng):
    """The likelihood, the score and the forecast, from the whole catalog."""
    cell = {"cell": 0.25} if fit.model.window.region else {}
    later = eb.advance(fit.model, catalog(), AT)
    result = eb.forecast(later, fit, UNTIL, rng=rng, **SIZES, **cell)
    return {
        "count_mean": result.mean,
        "b": np.median(result.b),
        "mmax": result.mmax,
        "n_observed": len(result.observed(catalog())),
        "n_earlier": later.n_history,
        "log_likelihood": fit.model.log_likelihood(fit.params),
        "score": eb.score(fit, catalog(), UNTIL).terms.to_numpy().sum(),
    }


def estimates(report):
    return {name: row["estimate"] for name, row in report["parameters"].items()}


def numbers(report):
    """A command's results, without what only repeats its flags."""
    if isinstance(report, str):
        return None
    return {key: x for key, x in report.items() if key not in ("warnings", "depths", "censoring")}


def cases():
    """Each option alone with every method, and each pair with one method, taken in turn."""
    for kind, options in OPTIONS.items():
        methods = [name for name in METHODS if kind == "temporal" or name != "linearized"]
        chosen = [((option,), method) for option in options for method in methods]
        quick = itertools.cycle([*5 * ["mle", "laplace"], "mle", *methods[2:]])  # sampling is slow
        for pair in itertools.combinations(options, 2):
            first, second = (set(option.flags.split()) - {"--prior"} for option in pair)
            if not any(word.startswith("--") for word in first & second):  # the last would win
                chosen.append((pair, next(quick)))
        for some, method in chosen:
            name = " ".join([kind, method, *(option.flags for option in some)])
            yield pytest.param(kind, some, method, id=name)


@pytest.mark.parametrize(("kind", "options", "method"), list(cases()))
def test_a_fit_means_the_same_everywhere(kind, options, method, tmp_path):
    flags = [option.flags for option in options]
    report = printed(kind, method, *flags)
    assert isinstance(report, str) == is_refused(" ".join([kind, method, *flags])), report
    if isinstance(report, str):
        names = [word for text in flags for word in text.split() if word.startswith("--")]
        assert report.count("\n") == 1 and any(name in report for name in names), report
        return

    rng = np.random.default_rng(0)  # the command's seed, which serves its fit and then its forecast
    fit = python_fit(kind, options, method, rng)
    assert estimates(report) == pytest.approx(fit.summary()["estimate"].to_dict(), rel=1e-9)
    assert set(fit.warnings) <= set(report["warnings"])
    fit.save(tmp_path / "fit.json")
    live, saved = outcome(fit, copy.deepcopy(rng)), outcome(eb.load_fit(tmp_path / "fit.json"), rng)
    assert saved == pytest.approx(live, rel=1e-9)
    for key in live.keys() & report.keys():
        assert report[key] == pytest.approx(live[key], rel=1e-9), key
    if len(options) == 1:
        resumed = command(f"forecast laquila --fit {tmp_path / 'fit.json'} {forecast_flags(kind)}")
        for key, value in outcome(fit, 0).items():
            assert resumed.get(key, value) == pytest.approx(value, rel=1e-9), key

    for text in flags:
        others = [other for other in flags if other != text]
        context = " ".join([f"--method {method}", *others])
        is_implied = any(words in context for words in IMPLIED.get(text, []))
        if not is_implied and numbers(report) == numbers(printed(kind, method, *others)):
            name = text.split()[0].lstrip("-")
            assert any(name in w and "no effect" in w for w in report["warnings"]), text


@pytest.mark.parametrize(
    ("kind", "option"),
    [pytest.param(k, o, id=f"{k} {o.flags}") for k, some in OPTIONS.items() for o in some],
)
def test_score_takes_the_same_options(kind, option):
    report = command(f"score {flags_of(kind, [option], 'laplace')} --split {AT} --end {UNTIL}")
    if isinstance(report, str):
        assert option.flags.split()[0] in report
        return
    result = eb.score(python_fit(kind, [option], "laplace", 0), catalog(), UNTIL)
    assert (report["temporal"], report["spatial"]) == (result.temporal, result.spatial)


def test_every_flag_of_a_model_is_among_the_options():
    parser = argparse.ArgumentParser(add_help=False)
    _flags.add_model_arguments(parser)
    tried = {word for some in OPTIONS.values() for option in some for word in option.flags.split()}
    assert set(re.findall(r"--[\w-]+", parser.format_usage())) - tried == {"--method"}
