"""Forecasts in the file formats of the Collaboratory for the Study of Earthquake Predictability."""

import itertools
import math
import os

import numpy as np
import pandas as pd

from etasbook.catalogs.writer import iso_times, replacing, write_table
from etasbook.errors import EtasError
from etasbook.forecasting.forecasts import Forecast
from etasbook.spacetime.geometry import wrap
from etasbook.spacetime.grid import Grid

_DEPTHS = "0 30"  # km: CSEP's usual layer; the model itself has no depth


def write_csep_grid(
    forecast: Forecast, path: str | os.PathLike[str], *, magnitude_bin: float | None = 0.1
) -> None:
    """Write the map for ``csep.load_gridded_forecast``, which wants a name that ends in .dat.

    A row holds a cell's longitudes, latitudes, depths and magnitudes, its expected number of
    events, and a 1. Across the 180th meridian, longitudes run on past 180.

    Parameters
    ----------
    magnitude_bin
        The width of the bins of magnitude, from m0 up to mmax; None gives a single bin. There is a
        row for each cell and bin, so CSEP's usual ``cell=0.1`` keeps the file small.
    """
    grid = _grid(forecast)
    if magnitude_bin is None:
        edges = np.array([forecast.m0, forecast.mmax])
    elif 0.01 <= magnitude_bin < math.inf:
        n_bins = math.ceil((forecast.mmax - forecast.m0) / magnitude_bin - 1e-6)
        edges = forecast.m0 + magnitude_bin * np.arange(n_bins + 1)
    else:
        raise EtasError(f"a bin of magnitude must be 0.01 or wider, not {magnitude_bin:g}")
    shares, x, y = forecast.magnitude_shares(edges[:-1]), grid.longitude, grid.latitude
    bins = [f"{low:.13g} {high:.13g}" for low, high in itertools.pairwise(edges)]
    with replacing(path) as draft, draft.open("w", encoding="ascii") as file:
        for i, j in np.argwhere(grid.area.T):
            cell = f"{x[i]:.13g} {x[i + 1]:.13g} {y[j]:.13g} {y[j + 1]:.13g} {_DEPTHS}"
            rows = zip(bins, (forecast.expected[j, i] * shares).tolist(), strict=True)
            file.writelines(f"{cell} {limits} {number:.9g} 1\n" for limits, number in rows)


def write_csep_catalogs(forecast: Forecast, path: str | os.PathLike[str]) -> None:
    """Write the sequences for ``csep.load_catalog_forecast``, as CSV.

    A sequence with no events is a row that holds only its number. Depths are a nominal 10 km, and
    longitudes are those of `write_csep_grid`.
    """
    history, grid, table = forecast.model.catalog, _grid(forecast), forecast.to_pandas()
    if history.origin is None:
        raise EtasError("CSEP's catalogs need dates, and this catalog's times are plain days")
    events = pd.DataFrame(
        {
            "lon": wrap(table["longitude"], float(grid.longitude.mean())),
            "lat": table["latitude"],
            "M": table["magnitude"].round(9),
            "time_string": iso_times(pd.Series(history.to_dates(table["time"]))),
            "depth": 10.0,
            "catalog_id": table["sequence"],
            "event_id": "",
        }
    )
    empty = pd.DataFrame({"catalog_id": np.flatnonzero(forecast.counts == 0)})
    write_table(pd.concat([events, empty]).sort_values(["catalog_id", "time_string"]), path)


def _grid(forecast: Forecast) -> Grid:
    if forecast.grid is None:
        raise EtasError("CSEP's files need places, and a temporal forecast has none")
    return forecast.grid
