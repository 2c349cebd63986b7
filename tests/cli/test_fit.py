import json

import pandas as pd
import pytest

import etasbook as eb
from etasbook.cli import main

TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    catalog = eb.simulate(TRUTH, m0=2.5, mmax=5.5, end=600, mainshocks=[(300, 6.7)], rng=1)
    file = tmp_path_factory.mktemp("fit") / "events.csv"
    eb.Censoring(3.8, 1).apply(catalog, 2.5).to_pandas()[["time", "magnitude"]].to_csv(
        file, index=False
    )
    return str(file)


def fit(capsys, *arguments):
    assert main(["fit", *arguments, "--m0", "2.5", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_matches_the_library(capsys, path):
    result = fit(capsys, path, "--method", "mle", "--start", "100", "--end", "600")
    model = eb.TemporalETAS(eb.read_catalog(path), 2.5, 100, 600)
    best = model.maximize()
    assert (result["n_events"], result["n_history"]) == (model.n_events, model.n_history)
    assert result["log_likelihood"] == best.log_likelihood and result["converged"] is True
    assert result["parameters"] == best.summary().to_dict("index")


def test_posterior_with_draws_and_plot(capsys, tmp_path):
    draws, plot = tmp_path / "draws.csv", tmp_path / "fit.png"
    options = ["--draws", str(draws), "--plot", str(plot), "--prior", "p=fixed:1.1"]
    result = fit(capsys, "laquila", "--region", "13,13.8,42,42.8", *options)
    assert result["n_events"] == 1051 and result["parameters"]["p"]["upper"] == 1.1
    assert pd.read_csv(draws).alpha.median() == pytest.approx(
        result["parameters"]["alpha"]["estimate"]
    )
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "options",
    [
        "--method mle --censor 3.8,1 --b 1",
        "--method mle --censor auto",
        "--method linearized --bins 0.05,0.5,20 --censor 3.8,1",
    ],
)
def test_censoring_removes_the_bias_of_c(capsys, path, options):
    standard = fit(capsys, path, "--method", "mle")["parameters"]["c"]["estimate"]
    censored = fit(capsys, path, *options.split())["parameters"]["c"]["estimate"]
    assert standard > 0.15 and 0.02 < censored < 0.12


def test_table_for_people(capsys, path):
    assert main(["fit", path, "--m0", "2.5", "--method", "mle", "--censor", "3.5,1"]) == 0
    out = capsys.readouterr().out
    assert "dropped below m_c(t)" in out and "alpha" in out and "G = 3.5" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--m0 9", "no event of magnitude 9"),
        ("--m0 5.4 --start 0 --end 600", "too few events"),
        ("--m0 2.5 --start 700 --end 800", "is empty"),
        ("--m0 2.5 --region -118,-117,35,36", "no longitude"),
        ("--m0 2.5 --censor 3.8,-1", "H positive"),
        ("--m0 2.5 --censor 3.8", "--censor G,H"),
        ("--m0 2.5 --prior c=uniform:2,1", "lower below upper"),
        ("--m0 2.5 --method mle --draws d.csv", "--draws needs a posterior"),
        ("--m0 2.5 --seed -1", "--seed"),
        ("--m0 2.5 --draws {path}", "overwrite"),
        ("--m0 2.5 --censor blind --method linearized", "laplace takes"),
    ],
)
def test_errors_are_one_line(capsys, path, options, message):
    assert main(["fit", path, *(word.format(path=path) for word in options.split())]) == 1
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and message in err


def test_a_table_that_changes_nothing_is_remarked_on(capsys, path):
    for table, idle in (("0:2.5,100:2", True), ("0:2.6,100:2", False)):
        result = fit(capsys, path, "--method", "mle", "--completeness", table)
        assert ("--completeness has no effect" in " ".join(result["warnings"])) == idle


def test_the_three_remedies_together(capsys, path):
    flags = ["--censor", "blind", "--completeness", "0:2.8,100:2.5", "--background", "varying"]
    known = {"mu": 0.1, "K": 0.15, "c": 0.05, "p": 1.08, "roughness": 1}
    held = [f"--prior={name}=fixed:{value}" for name, value in known.items()]
    result = fit(capsys, path, "--start", "0", "--end", "600", "--method", "mle", *flags, *held)
    assert result["censoring"]["completeness"][1] == {"start": 100, "magnitude": 2.5}
    assert result["n_censored"] > 0 and 30 < result["parameters"]["blind_time"]["estimate"] < 3000
    assert result["background"][0]["time"] == 1.5 and len(result["background"]) == 200
    assert all(0.03 < row["rate"] < 0.3 for row in result["background"])
