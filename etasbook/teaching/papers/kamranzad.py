"""Kamranzad et al. (2024): its tables, the rule that judges them, and Figs 11 to 15."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

from etasbook.catalogs.catalog import Catalog
from etasbook.detection.censoring import Censoring
from etasbook.inference.results import Posterior
from etasbook.magnitudes import b_value
from etasbook.plots.catalogs import events
from etasbook.plots.posteriors import marginals
from etasbook.plots.style import COLORS
from etasbook.plots.temporal import residuals, triggering
from etasbook.temporal.comparison import central_params
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import NAMES

#: Published. For each mainshock, the counts of events and both models' estimates.
TABLE_2 = pd.DataFrame(
    {
        "all events": [421, 1140, 2708, 9175],
        "recorded": [413, 1079, 2261, 6723],
        "missed": [8, 61, 447, 2452],
        "in the period": [16, 106, 673, 3435],
        "percent missed": [50, 57.5, 66.4, 71.4],
        "censored mu": [0.103, 0.104, 0.098, 0.092],
        "censored K": [0.14, 0.16, 0.16, 0.16],
        "censored alpha": [2.26, 2.26, 2.25, 2.22],
        "censored c": [0.07, 0.05, 0.06, 0.07],
        "censored p": [1.10, 1.09, 1.09, 1.11],
        "standard mu": [0.103, 0.099, 0.080, 0.066],
        "standard K": [0.12, 0.13, 0.11, 0.57],
        "standard alpha": [2.18, 2.08, 1.82, 1.36],
        "standard c": [0.11, 0.14, 0.43, 0.20],
        "standard p": [1.14, 1.15, 1.26, 1.29],
    },
    index=pd.Index([6.0, 6.5, 7.0, 7.5], name="mainshock"),
)
#: Published. The censored model's estimates for each treatment of the past and first day.
TABLE_3 = pd.DataFrame(
    [
        [0.10, 0.092, 2.28, 0.11, 1.08],
        [0.15, 0.065, 2.08, 0.42, 1.22],
        [0.17, 0.067, 2.06, 0.44, 1.24],
        [0.20, 0.073, 2.04, 0.48, 1.28],
        [0.17, 0.414, 1.66, 0.28, 1.37],
        [0.10, 0.092, 2.28, 0.11, 1.08],
        [0.12, 0.083, 2.27, 0.13, 1.10],
        [0.14, 0.084, 2.26, 0.14, 1.11],
        [0.16, 0.088, 2.24, 0.15, 1.13],
        [0.15, 0.090, 2.23, 0.14, 1.12],
    ],
    index=pd.MultiIndex.from_product(
        [["cropped", "conditioned"], [0, 250, 400, 500, 501]], names=["past", "start"]
    ),
    columns=NAMES,
)
#: Published. The WAIC of both models for each real sequence.
TABLE_4 = pd.DataFrame(
    {"standard": [13997.91, 12697.5, 10659.72], "censored": [13979.98, 12694.9, 10592.66]},
    index=["Amatrice", "Kermanshah", "Ridgecrest"],
)

_COLORS = {
    "standard": COLORS["standard"],
    "paper's G, H": COLORS["corrected"],
    "one mainshock": COLORS["other"],
    "several mainshocks": COLORS["extended"],
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """A published table against our repetitions of its experiment; from `compare`.

    Attributes
    ----------
    ours
        The geometric mean of each value over the repetitions.
    distance
        The published logarithm less ours, in standard deviations between repetitions.
    limit
        The largest distance anywhere in a table of our own, at its 95% quantile.
    tolerance
        That limit in the value's own units, on the side where the published value lies.
    """

    ours: pd.DataFrame
    distance: pd.DataFrame
    limit: float
    tolerance: pd.DataFrame

    @property
    def agrees(self) -> pd.Series:
        """For each row, whether every published value lies within the limit."""
        return (self.distance.abs() <= self.limit).all(axis=1)


def compare(published: pd.DataFrame, runs: pd.DataFrame) -> Comparison:
    """Could a table made from single catalogs be one more of our repetitions?

    `runs` has the table's columns, those of its index, and ``repetition``. One limit serves the
    whole table, so a table that was made as ours were passes in every row 95% of the time.
    """
    keys = list(published.index.names)
    logs = np.log(runs.set_index([*keys, "repetition"])[published.columns])
    rows = logs.groupby(keys)
    own = (logs - rows.transform("mean")) / rows.transform("std")
    limit = float(own.abs().max(axis=1).groupby("repetition").max().quantile(0.95))
    mean, std = rows.mean().loc[published.index], rows.std().loc[published.index]
    distance = (np.log(published) - mean) / std
    edge = np.exp(mean + np.where(distance < 0, -limit, limit) * std)
    return Comparison(np.exp(mean), distance, limit, (edge - np.exp(mean)).abs())


def b_above_curve(catalog: Catalog, m0: float, censoring: Censoring) -> tuple[float, float]:
    """The b-value of magnitudes counted from m_c(t) while that is above m0, and its standard error.

    If the catalog is complete above the curve, this is its b-value at any other time.
    """
    kept = censoring.apply(catalog.select(min_magnitude=m0), m0)
    level = censoring.detection(kept, m0).completeness(kept.time)
    excess = (kept.magnitude - level)[level > m0] + censoring.step / 2
    b = float(1 / (np.log(10) * excess.mean()))
    return b, b / len(excess) ** 0.5


def early_rate(fit: Posterior) -> pd.Series:
    """The largest event's rate of children after 0.001 days: ``lower``, ``median``, ``upper``."""
    draws, excess = fit.draws, fit.model.catalog.magnitude.max() - fit.model.m0
    rate = draws.K * np.exp(draws.alpha * excess) * (1 + 1e-3 / draws.c) ** -draws.p
    return rate.quantile([0.025, 0.5, 0.975]).set_axis(["lower", "median", "upper"])


def notches(catalog: Catalog, span: tuple[int, int] | None = None) -> Any:
    """Magnitude against time, and against the event numbers in `span`. Two Axes."""
    axs = plt.subplots(1, 2, sharey=True, figsize=(7, 2.8))[1]
    events(catalog, ax=axs[0])
    events(catalog, by="order", ax=axs[1]).set(ylabel="", xlim=span)
    return axs


def thresholds(catalog: Catalog, m0: float, censorings: Mapping[str, Censoring]) -> Any:
    """b against the threshold, and each m_c(t) over the first ten days. Two Axes."""
    figure, (left, right) = plt.subplots(1, 2, width_ratios=[2, 3])
    levels = np.arange(round(max(catalog.magnitude.min(), 2), 1), 4.05, 0.1).round(1)
    b, error = np.array([(v.b, v.error) for v in (b_value(catalog.magnitude, m) for m in levels)]).T
    kept = catalog.select(min_magnitude=m0)
    left.errorbar(levels, b, error, fmt="o", ms=3, color=COLORS["data"])
    used = next(iter(censorings.values())).b
    left.axhline(used, color=COLORS["truth"], ls="--", label="b-positive")
    left.set(xlabel="Threshold magnitude", ylabel="$b$")

    mainshock, lags = kept.time[kept.magnitude.argmax()], np.geomspace(1e-3, 10, 1000)
    after = kept.select(kept.time > mainshock)
    right.semilogx(after.time - mainshock, after.magnitude, ".", ms=3, color=COLORS["data"])
    for name, censoring in censorings.items():
        level = censoring.detection(kept, m0).completeness(mainshock + lags)
        right.plot(lags, level, color=_COLORS[name], label=name)
    right.set(xlim=(1e-3, 10), xlabel="Days after the mainshock", ylabel="Magnitude")
    figure.legend(loc="outside upper center", ncols=4)
    return np.array([left, right])


def run_in(fits: Mapping[str, Posterior]) -> Any:
    """The standard and the paper's model, with the run-in (solid) and without it. Five Axes."""
    pair = ["standard", "paper's G, H"]
    shown = [*pair, *(f"{name}, no run-in" for name in pair)]
    colors = [_COLORS[name] for name in pair]
    axs = marginals({name: fits[name] for name in shown}, colors=colors, legend=False)
    for ax in axs:
        plt.setp(ax.lines[2:], linestyle="--")
    axs[0].figure.legend(axs[0].lines, shown, loc="outside upper center", ncols=2)
    return axs


def mainshock(models: Mapping[str, TemporalETAS], fits: Mapping[str, Posterior]) -> Any:
    """The largest event's direct aftershocks under each model, and its residuals. Two Axes."""
    axs = plt.subplots(1, 2)[1]
    for name, color in _COLORS.items():
        if model := models.get(name):
            excess = model.catalog.magnitude.max() - model.m0
            triggering(fits[name], excess, color=color, label=name, ax=axs[0])
            residuals(model.residuals(central_params(model, fits[name])), color=color, ax=axs[1])
    axs[0].legend()
    return axs
