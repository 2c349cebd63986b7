"""The smallest fertile magnitude and the band of n, against known genealogies."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

import etasbook as eb
from etasbook import branching
from etasbook.branching.estimators import counting_error
from etasbook.cli import main
from etasbook.magnitudes import GutenbergRichter
from etasbook.plots import branching as figures
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.params import Triggering

BOX = (10, 14, 40, 44)
LAW = Triggering(m0=3, k=1, alpha=1, c=0.005, p=1.1, tau=100, d=1, gamma=0.5, q=1.9)


def world(fertile, days=2000):
    """n is 0.7, and there are 0.3 events a day from M3."""
    law = LAW.with_threshold(fertile)
    law = replace(law, k=0.7 / branching.formula(law, b=1, mmax=7))
    background = BackgroundMap(BOX, 0.09 * 10 ** (3 - fertile))
    sizes = GutenbergRichter(min(fertile, 3), 1, 7)
    return branching.simulate(law, background, sizes, start=-300, end=days, rng=1)


def fitted(catalog):
    return calibrate(catalog, m0=3, region=BOX, start=0, background="uniform")


@pytest.fixture(scope="module")
def hidden():
    return fitted(world(2.0))


def test_a_threshold_above_the_cutoff_is_found():
    fit = fitted(world(3.5))
    found = branching.smallest_fertile(fit)
    assert (found.lower, found.estimate, found.upper) == (3.4, 3.5, 3.6) and not found.warnings
    truth = branching.triggered_fraction(fit.events.select(fit.primary))
    assert found.profile["counting"][3.5] == pytest.approx(truth, abs=0.03)
    assert found.profile["alpha"][3.5] == pytest.approx(1, abs=0.25)
    assert figures.fertility(found).lines[0].get_ydata().max() == 0


def test_rounded_magnitudes_are_tried_at_their_own_step():
    table = world(3.5).to_pandas()
    rounded = eb.Catalog(table.assign(magnitude=(5 * table["magnitude"]).round() / 5))
    fit = calibrate(rounded, m0=3.2, region=BOX, start=0, background="uniform")
    found = branching.smallest_fertile(fit, up_to=3.8)
    assert found.profile.index.tolist() == [3.2, 3.4, 3.6, 3.8] and found.estimate == 3.6


def test_the_interval_reaches_the_first_rejected_magnitudes():
    def found(*falls):
        columns = {"log_likelihood": falls, "converged": True}
        result = branching.Fertility(pd.DataFrame(columns, range(len(falls))))
        return result.lower, result.upper, len(result.warnings)

    assert found(-9, -3.8, -3.6, 0, -5, -2, -3.8, -9) == (1, 6, 0)
    assert found(-3, 0, -9) == (None, 2, 0)
    assert found(-9, 0, -1) == (0, None, 1)


def test_the_rules_of_adoption_match_a_genealogy():
    events = world(2.0, days=40_000)
    parent, seen = events["parent"], events.magnitude >= 3
    founder, has_ancestor = np.arange(len(events)), np.zeros(len(events), bool)
    for generation in range(1, events["generation"].max() + 1):
        rows = events["generation"] == generation
        founder[rows] = founder[parent[rows]]
        has_ancestor[rows] = (has_ancestor | seen)[parent[rows]]
    law = {"alpha": 1, "b": 1, "fertile": 2, "cutoff": 3, "mmax": 7}
    not_first = 1 - len(set(founder[seen])) / seen.sum()
    assert branching.by_ancestors(has_ancestor[seen].mean(), **law) == pytest.approx(0.7, abs=0.015)
    assert branching.by_families(not_first, **law) == pytest.approx(0.7, abs=0.015)
    assert branching.by_ancestors(not_first, **law) > 0.725
    assert [branching.by_families(x, **law) for x in (0, 1)] == [0, 1]


def test_the_band_holds_the_truth_only_near_the_true_magnitude(hidden):
    band = branching.ratio_band(hidden, [3, 2, 0], mmax=7)
    assert band["upper"][3] < band["lower"][2] < 0.7 < band["upper"][2] < band["ancestors"][0] < 1
    assert (band.diff(axis=1).iloc[:, 1:] >= 0).all().all()
    assert figures.band(band).lines[0].get_ydata().tolist() == band["ancestors"].tolist()


def test_the_bands_width_comes_from_the_count_and_from_alpha(hidden):
    band = special.logit(branching.ratio_band(hidden, [3, 1], mmax=7))
    at_cutoff, below = (band["upper"] - band["ancestors"]) / 1.96
    n, count = 1 - hidden.p_background.mean(), len(hidden.p_background)
    sizes = GutenbergRichter(3, hidden.params.beta / math.log(10), 7)
    weights = np.exp(hidden.params.alpha * sizes.sample(400_000, np.random.default_rng(1)))
    children = np.random.default_rng(2).poisson(n * weights / weights.mean())
    error = math.sqrt(children.var() / count + counting_error(hidden) ** 2)
    assert at_cutoff == pytest.approx(error / (n * (1 - n)), rel=0.05)
    # f is nearly exp((alpha - beta) depth), so two units down the log odds have twice their error.
    slopes = math.hypot(hidden.errors["alpha"], hidden.params.beta / math.sqrt(count))
    assert below == pytest.approx(math.hypot(at_cutoff, 2 * slopes), rel=0.05)
    np.testing.assert_allclose(band["families"] - band["lower"], band["upper"] - band["ancestors"])


def test_bad_arguments_are_named(hidden):
    for call, cause in [
        (lambda: branching.ratio_band(hidden, [3.5]), "to the cut-off"),
        (lambda: branching.ratio_band(hidden, mmax=math.inf), "finite mmax"),
        (lambda: branching.smallest_fertile(hidden, up_to=3), "up_to must be 3.1"),
        (lambda: branching.smallest_fertile(hidden, step=0), "step must be"),
        (lambda: branching.smallest_fertile(hidden.events), "Calibration"),
    ]:
        with pytest.raises(eb.EtasError, match=cause):
            call()


def test_the_command(tmp_path, capsys):
    def run(fertile, *flags):
        path = tmp_path / "events.csv"
        world(fertile).select(min_magnitude=3).to_pandas().iloc[:, :4].to_csv(path, index=False)
        selection = [str(path), "--m0", "3", "--region", "10,14,40,44", "--start", "0"]
        assert main(["branching", *selection, "--no-correction", "--fertility", *flags]) == 0
        return capsys.readouterr().out

    above, below = (json.loads(run(m, "--json"))["fertility"] for m in (3.3, 2.0))
    assert [above[key] for key in ("lower", "estimate", "upper", "band")] == [3.2, 3.3, 3.4, None]
    assert [below[key] for key in ("lower", "estimate", "upper")] == [None, 3.0, 3.1]
    assert [row["fertile"] for row in below["band"]] == [3, 2.5, 2, 1.5, 1, 0.5, 0]
    assert "from the cut-off or below to 3.1" in run(2.0, "--plot", str(tmp_path / "out.png"))
