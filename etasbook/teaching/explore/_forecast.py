"""The Amatrice sequence, forecast a day at a time."""

from functools import cache

import numpy as np
import pandas as pd

import etasbook as eb
from etasbook.forecasting import forecasts
from etasbook.plots import forecasts as figures
from etasbook.plots import maps
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.teaching.explore._explorable import Data, Explorable, slider, still

_M0, _REGION, _START = 3.0, (12.8, 13.6, 42.3, 43.2), "2015-10-30"
_DAYS = list(pd.date_range("2016-08-25", "2016-11-05").strftime("%Y-%m-%d"))
_FITTED = ("2016-08-25", "2016-09-01")
_TOWNS = ("Amatrice", "Norcia", "Visso", "L'Aquila")
#: The expected events per cell at which the map's color changes.
_LEVELS = 10 ** np.linspace(-4, -1 / 3, 12)


def forecast(day: str = "2016-08-25", *, rng: int = 1) -> Explorable:
    """The forecast of M ≥ 3 near Amatrice for one day, and what then happened.

    It is made at 00:00 UTC from the events until then. The parameters are fitted on 25 August, and
    again on 1 September; a forecast uses the latest fit before it.

    Parameters
    ----------
    day
        From "2016-08-25" to "2016-11-05".
    """
    if day not in _DAYS:
        raise eb.EtasError(f"day must be a date from {_DAYS[0]!r} to {_DAYS[-1]!r}, not {day!r}")
    catalog, result = _amatrice(), _issue(day, rng)
    figure = still(3.9)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    figures.expected(result, catalog, limits=(_LEVELS[0], 1), ax=left).set_title(day)
    maps.places(_TOWNS[:1], ax=left)
    maps.places(_TOWNS[1:], side="left", ax=left)
    figures.counts(result, catalog, ax=right)

    def data() -> Data:
        assert result.grid is not None
        return {
            "longitude": result.grid.longitude,
            "latitude": result.grid.latitude,
            "levels": _LEVELS,
            "towns": {name: maps.TOWNS[name] for name in _TOWNS},
            "days": [_summary(each, catalog, rng) for each in _DAYS],
            "sliders": {"day": slider(range(len(_DAYS)), _DAYS.index(day))},
        }

    alt = "A map of one day's expected earthquakes near Amatrice, with those that then happened."
    return Explorable("forecast", figure, data, alt=alt)


@cache
def _amatrice() -> eb.Catalog:
    return eb.load_dataset("amatrice")


def _model(day: str) -> SpaceTimeETAS:
    return SpaceTimeETAS(_amatrice(), _M0, _REGION, _START, end=day)


@cache
def _fit(day: str, rng: int) -> eb.Posterior:
    return _model(day).sample(rng=rng, ess=100)


def _issue(day: str, rng: int) -> forecasts.Forecast:
    model, fit = _model(day), _fit(max(each for each in _FITTED if each <= day), rng)
    seed = np.random.default_rng([rng, _DAYS.index(day)])
    return forecasts.forecast(model, fit, model.end + 1, n_sequences=500, cell=0.02, rng=seed)


def _summary(day: str, catalog: eb.Catalog, rng: int) -> Data:
    result = _issue(day, rng)
    observed = result.observed(catalog)
    lower, median, upper = result.percentiles([2.5, 50, 97.5]).tolist()
    return {
        "date": day,
        "lower": lower,
        "median": median,
        "upper": upper,
        "large": float(result.exceedance([5]).probability.iloc[0]),
        # A hexadecimal digit for each cell, row by row: how many of the levels it reaches.
        "map": "".join(f"{level:x}" for level in np.digitize(result.expected.ravel(), _LEVELS)),
        "observed": {
            "longitude": observed.longitude,
            "latitude": observed.latitude,
            "magnitude": observed.magnitude,
        },
    }
