"""Tests and scores of a forecast against what then happened."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from etasbook._types import Array, Indices, Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.forecasting.forecasts import Forecast


@dataclass(frozen=True, eq=False)
class Consistency:
    """Where an observed statistic falls in its distribution under the forecast.

    Attributes
    ----------
    observed
        The statistic: a count, or a log-likelihood.
    at_most, at_least
        The probabilities of a value at most, and at least, as large. Both include ties. For the
        N-test they are Ebrahimian et al.'s δ1 and δ2, which are CSEP's δ2 and δ1.
    simulated
        The values that they were counted from; empty for the Poisson N-test.
    """

    observed: float
    at_most: float
    at_least: float
    simulated: Array = field(repr=False)


def n_test(
    forecast: Forecast, catalog: Catalog, *, method: Literal["simulated", "poisson"] = "simulated"
) -> Consistency:
    """Is the observed number of events plausible? Either probability below 0.025 says no.

    Parameters
    ----------
    catalog
        The observations; only those that `Forecast.observed` keeps are counted.
    method
        Compare with the simulated counts, or with a Poisson distribution of the same mean.
    """
    n = len(forecast.observed(catalog))
    if method == "simulated":
        return _compare(n, forecast.counts.astype(float))
    if method != "poisson":
        raise EtasError(f"method is simulated or poisson, not {method!r}")
    at_least = float(special.pdtrc(n - 1, forecast.mean)) if n else 1.0
    return Consistency(n, float(special.pdtr(n, forecast.mean)), at_least, np.empty(0))


def s_test(
    forecast: Forecast,
    catalog: Catalog,
    *,
    method: Literal["standard", "bayesian"] = "standard",
    rng: Seed,
) -> Consistency:
    """Are the observed places plausible? An `at_most` below 0.025 says no.

    The statistic is the Poisson log-likelihood of the cells' counts, under the forecast's map
    scaled to the observed total (Ebrahimian et al. 2022, Eqs 33-35). If nothing was observed it is
    0, as is every simulated value, so the test passes. An event in a cell of rate zero makes it
    -inf, and the test fails.

    Parameters
    ----------
    method
        One catalog of the observed size is drawn per sequence: from the mean map (``"standard"``),
        or from that sequence's own intensity (``"bayesian"``), which keeps its clustering.
    """
    if method not in ("standard", "bayesian"):
        raise EtasError(f"method is standard or bayesian, not {method!r}")
    rng, (cells, share) = np.random.default_rng(rng), _cells(forecast, catalog)
    shape = (len(forecast.counts), len(cells))
    if not len(cells) or not share.any():
        return _compare(-math.inf if len(cells) else 0.0, np.zeros(shape[0]))
    if method == "standard":
        drawn = rng.choice(len(share), shape, p=share)
    else:
        drawn = forecast._intensity.cells_by_sequence(len(cells), rng)
    return _compare(_statistic(cells[None], share)[0], _statistic(drawn, share))


def consistency_tests(forecast: Forecast, catalog: Catalog, *, rng: Seed) -> dict[str, Consistency]:
    """Both N-tests and, if the forecast has a map, both S-tests."""
    rng = np.random.default_rng(rng)
    found = {
        "n_simulated": n_test(forecast, catalog),
        "n_poisson": n_test(forecast, catalog, method="poisson"),
    }
    if forecast.grid is not None:
        found["s_standard"] = s_test(forecast, catalog, rng=rng)
        found["s_bayesian"] = s_test(forecast, catalog, method="bayesian", rng=rng)
    return found


def log_scores(forecast: Forecast, catalog: Catalog) -> dict[str, float]:
    """The natural log of the probability that the forecast gave to what happened; higher is better.

    ``"count"`` is for the number of events. Few sequences have exactly that many, so the simulated
    counts are smoothed in ``ln(N + 1)``, by a Student kernel (3 degrees of freedom) of Silverman's
    width. ``"places"`` is the sum over the events of the log of their cell's share of the map;
    a temporal forecast has no such score.
    """
    n, logs = len(forecast.observed(catalog)), np.log1p(forecast.counts)
    spread = min(logs.std(), np.subtract(*np.percentile(logs, [75, 25])) / 1.34)
    width = max(0.9 * spread * len(logs) ** -0.2, 0.01)
    upper = special.stdtr(3, (math.log(n + 1.5) - logs) / width)
    lower = special.stdtr(3, (math.log(n + 0.5) - logs) / width) if n else 0.0
    with np.errstate(divide="ignore"):
        scores = {"count": float(np.log(np.mean(upper - lower)))}
        if forecast.grid is not None:
            cells, share = _cells(forecast, catalog)
            scores["places"] = float(np.log(share[cells]).sum())
    return scores


def score_counts(counts: ArrayLike, observed: int, max_events: int) -> dict[str, float]:
    """The 95% interval and median of simulated counts, their runaways, and their ``score``.

    That is the continuous ranked probability score of ``log10(1 + count)``; lower is better.
    """
    simulated = np.asarray(counts)
    x = np.log10(1 + simulated)
    limits = np.quantile(simulated, [0.025, 0.5, 0.975], method="nearest").tolist()
    return {
        "observed": observed,
        **dict(zip(("lower", "median", "upper"), limits, strict=True)),
        "runaways": int(np.sum(simulated == max_events)),
        "score": np.abs(x - np.log10(1 + observed)).mean() - np.abs(x - x[:, None]).mean() / 2,
    }


def _cells(forecast: Forecast, catalog: Catalog) -> tuple[Indices, Array]:
    """The cell of each observed event, and each cell's share of the map."""
    events, expected = forecast.observed(catalog), forecast.expected.ravel()
    cells = forecast._intensity.grid.locate(events.longitude, events.latitude)
    return cells, expected / (expected.sum() or 1)


def _statistic(cells: Indices, share: Array) -> Array:
    """Eq 33 for each row of cells. The jth event in a cell contributes ln j to the cell's ln N!."""
    cells, n = np.sort(cells, axis=1), cells.shape[1]
    starts = np.where(np.diff(cells, axis=1, prepend=-1) > 0, np.arange(n), 0)
    nth = np.arange(1, n + 1) - np.maximum.accumulate(starts, axis=1)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(n * share[cells] / nth).sum(axis=1) - n)


def _compare(observed: float, simulated: Array) -> Consistency:
    at_most, at_least = np.mean(simulated <= observed), np.mean(simulated >= observed)
    return Consistency(float(observed), float(at_most), float(at_least), simulated)
