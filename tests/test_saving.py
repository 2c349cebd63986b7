"""Saved fits: every kind comes back whole, old files open, and bad ones are refused."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import etasbook as eb
from etasbook import plots
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.grid import Grid, RateMap
from etasbook.spacetime.model import SpaceTimeETAS

STORED = Path(__file__).parent / "stored"
BOX = (12.8, 13.6, 42.3, 43.2)
SINCE = "2016-08-01"


@pytest.fixture(scope="module")
def catalog():
    return eb.load_dataset("amatrice").select(min_magnitude=3.6, end="2016-12-01")


def gridded(catalog):
    grid = Grid(BOX, 0.2)
    background = RateMap(grid, 0.01 * grid.area / grid.area.sum())
    return SpaceTimeETAS(catalog, 4, BOX, SINCE, background=background).maximize()


FITS = {
    "maximum": lambda c: eb.TemporalETAS(c, 3.6, SINCE).maximize(fixed={"p": 1.1}),
    "posterior": lambda c: eb.TemporalETAS(c, 3.6, censoring=eb.Censoring(4, 1)).sample(
        rng=1, ess=50
    ),
    "linearized": lambda c: eb.TemporalETAS(c, 3.6, SINCE).linearize(rng=1),
    "blind": lambda c: eb.TemporalETAS(
        c, 3.6, SINCE, censoring=eb.BlindTime(completeness=eb.Completeness({SINCE: 3.7}))
    ).laplace(rng=1),
    "varying": lambda c: eb.TemporalETAS(c, 3.6, SINCE, background="varying").laplace(rng=1),
    "tied": lambda c: SpaceTimeETAS(c, 4, BOX, SINCE).laplace(rng=1, priors={"alpha": eb.Tied()}),
    "gridded": gridded,
    "calibration": lambda c: calibrate(c, m0=3.6, region=BOX),
}


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_comes_back_and_forecasts_alike(kind, catalog, tmp_path):
    fit = FITS[kind](catalog)
    fit.save(tmp_path / "fit.json")
    back = eb.load_fit(tmp_path / "fit.json")
    assert type(back) is type(fit) and repr(back) == repr(fit)
    pd.testing.assert_frame_equal(back.model.catalog.to_pandas(), fit.model.catalog.to_pandas())
    assert back.model.log_likelihood(back.params) == fit.model.log_likelihood(fit.params)
    first, second = (
        eb.forecast(each.model, each, "2016-12-08", n_sequences=10, max_events=500, rng=1)
        for each in (fit, back)
    )
    assert first.to_pandas().equals(second.to_pandas())


def test_a_loaded_fit_is_plotted_simulated_and_brought_up_to_date(catalog):
    fit = eb.load_fit(STORED / "temporal-1.json")
    assert len(plots.overview(fit.model, fit).axes) > 4
    assert fit.simulate(rng=1, mmax=4.5).time.max() <= fit.model.end
    newer = eb.Catalog(catalog.select(start="2016-01-01").to_pandas())  # its days start elsewhere
    later = eb.advance(fit.model, newer, "2016-10-31")
    assert later.catalog.magnitude.max() == 6.2 and later.start == fit.model.start
    assert later.catalog.format_time(later.end) == "2016-10-31"
    with pytest.warns(eb.EtasWarning, match="chosen in the same way"):
        eb.advance(fit.model, newer.select(max_depth=8.5), "2016-10-31")
    with pytest.raises(eb.EtasError, match="cannot start before"):
        eb.advance(fit.model, newer, "2016-08-25")


@pytest.mark.parametrize(
    ("name", "value"), [("temporal-1", -5.32), ("space-time-1", -148.0), ("calibration-1", -205.13)]
)
def test_files_of_version_1_open(name, value):
    """These files are never to be written again: they stand for those that users hold."""
    fit = eb.load_fit(STORED / f"{name}.json")
    assert fit.model.log_likelihood(fit.params) == pytest.approx(value, abs=0.01)
    assert np.isfinite(fit.summary()["estimate"]["alpha"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged: it is cut short"),
        (lambda text: text.replace('"m0": 4', '"m0": 3'), "damaged: it has changed"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "install a newer"),
        (lambda text: text.replace('"version": 1', '"version": "x"'), "damaged"),
        (lambda text: "[1, 2]", "not a saved fit"),
        (lambda text: "time,mag\n", "not a saved fit"),
    ],
)
def test_a_bad_file_is_refused(spoil, message, tmp_path):
    (tmp_path / "fit.json").write_text(spoil((STORED / "temporal-1.json").read_text()))
    with pytest.raises(eb.EtasError, match=message):
        eb.load_fit(tmp_path / "fit.json")


def test_a_file_may_be_reformatted(tmp_path):
    content = json.loads((STORED / "temporal-1.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(content, indent=2, sort_keys=True))
    assert repr(eb.load_fit(tmp_path / "fit.json")) == repr(eb.load_fit(STORED / "temporal-1.json"))
