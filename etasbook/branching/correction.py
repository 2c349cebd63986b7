"""The correction of Li et al. (2024), with its uncertainty carried from end to end.

A sweep over cut-off magnitudes is extrapolated by a curve, which corrects for censorship (Eq 15).
A simulated line then corrects for the catalog's boundaries (Eqs 16 and 17).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from etasbook._types import Array, Seed
from etasbook.branching.estimators import apparent, counting_error, formula, largest_magnitude
from etasbook.branching.simulation import simulate, triggered_fraction
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.errors import EtasError, require
from etasbook.experiments import repeat
from etasbook.magnitudes import GutenbergRichter, b_value, magnitude_step
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import Calibration
from etasbook.spacetime.params import Triggering

_FLAT = 0.01  # the paper puts m0 where the curve falls by this much per unit of magnitude
MIN_P2 = 0.3  # the paper's 24 fits have 0.33 to 1.35; toward 0 the plateau runs off to infinity
_FEWEST_CUTOFFS = 4
_DRAWS = 2000


def sweep(
    calibration: Calibration,
    *,
    step: float = 0.2,
    min_events: int = 50,
    mmax: float | None = None,
    workers: int = -1,
) -> pd.DataFrame:
    """Calibrate again at higher and higher cut-offs, each time starting from `calibration`.

    Parameters
    ----------
    step, min_events
        The cut-off rises by `step` (or by the magnitudes' rounding step, if that is coarser) while
        at least `min_events` primary events remain.
    mmax, workers
        As in `apparent` and `etasbook.experiments.repeat`.

    Returns
    -------
    DataFrame
        By ``cutoff``: ``n_events``, the estimates of `apparent`, ``counting_error`` (a standard
        error), the triggering parameters and ``converged``.
    """
    require(calibration, Calibration, ", from calibrate")
    if not (0.01 <= step < math.inf and min_events >= 20):
        raise EtasError("a sweep needs a step of 0.01 or more, and 20 or more events per cut-off")
    m0, mmax = calibration.triggering.m0, largest_magnitude(calibration, mmax)
    magnitudes = np.sort(calibration.events.magnitude[calibration.primary])
    step = max(step, magnitude_step(magnitudes))
    top = magnitudes[-min_events] if len(magnitudes) >= min_events else m0
    cutoffs = np.arange(m0, top + MAGNITUDE_TOLERANCE, step).round(6).tolist()

    def row(_: np.random.Generator, cutoff: float) -> dict[str, Any]:
        fit = calibration if cutoff < m0 + MAGNITUDE_TOLERANCE else calibration.with_cutoff(cutoff)
        return {
            "n_events": int(fit.primary.sum()),
            **apparent(fit, mmax=mmax),
            "counting_error": counting_error(fit),
            **{name: value for name, value in asdict(fit.triggering).items() if name != "m0"},
            "converged": fit.converged,
        }

    table = repeat(row, 1, rng=0, settings={"cutoff": cutoffs}, workers=workers)
    table = table[table["error"].isna()].drop(columns=["repetition", "error"])
    return table.astype({"n_events": int, "converged": bool}).set_index("cutoff")


@dataclass(frozen=True)
class CensorshipCurve:
    """``n_app(M_co) = plateau + p1 10^(p2 M_co)`` (Li et al. 2024, Eq 15). Call it to evaluate it.

    Examples
    --------
    >>> round(CensorshipCurve(p1=-5.08e-7, p2=0.95, plateau=0.66).m0, 2)
    4.16
    """

    p1: float
    p2: float
    plateau: float

    def __call__(self, cutoff: ArrayLike) -> Array:
        return self.plateau + self.p1 * 10 ** (self.p2 * np.asarray(cutoff, float))

    @property
    def m0(self) -> float:
        """The smallest triggering magnitude: where the slope is -0.01, or inf if nowhere."""
        if self.p1 >= 0:
            return math.inf
        return math.log10(_FLAT / (-self.p1 * self.p2 * math.log(10))) / self.p2

    @classmethod
    def fit(
        cls, table: pd.DataFrame, estimator: str = "counting", *, min_p2: float = MIN_P2
    ) -> CensorshipCurve:
        """Fit a column of a `sweep`, weighting each cut-off by its number of events.

        As in the paper, p1 cannot be positive. The exponent p2 is kept from `min_p2` to 3: a sweep
        that does not bend ends at `min_p2`, and its plateau then depends on that choice.
        """
        if estimator not in table:
            raise EtasError(f"the sweep has no column {estimator!r}")
        if not 0 < min_p2 < 3:
            raise EtasError(f"min_p2 must lie between 0 and 3, not {min_p2:g}")
        table = table[np.isfinite(table[estimator])]
        return cls(*_fit(table, table[estimator].to_numpy()[None], min_p2)[0].tolist())


def resample(table: pd.DataFrame, n: int, rng: Seed) -> list[CensorshipCurve]:
    """Curves fitted to n copies of a sweep's counting estimates, each disturbed by their errors.

    Every cut-off reuses the events of all higher ones, so errors are correlated, as the means of
    nested samples are: by the square root of the ratio of their sizes.
    """
    sizes = table["n_events"].to_numpy(float)[::-1]
    shares = np.sqrt(np.diff(sizes, prepend=0))
    noise = np.random.default_rng(rng).standard_normal((n, len(sizes)))
    nested = (np.cumsum(shares * noise, axis=1) / np.sqrt(sizes))[:, ::-1]
    copies = table["counting"].to_numpy() + table["counting_error"].to_numpy() * nested
    return [CensorshipCurve(*row) for row in _fit(table, copies, MIN_P2).tolist()]


def _fit(table: pd.DataFrame, values: Array, min_p2: float) -> Array:
    """p1, p2 and the plateau for each row of values. For a given p2 the fit is linear."""
    if len(table) < _FEWEST_CUTOFFS:
        raise EtasError(
            f"Eq 15 needs {_FEWEST_CUTOFFS} or more cut-offs, and the catalog has enough events "
            f"for {len(table)}; lower m0 or do without the correction"
        )
    cutoffs, weights = table.index.to_numpy(float), table["n_events"].to_numpy(float)
    weights = weights / weights.sum()
    exponents = np.arange(min_p2, 3.001, 0.005)
    shapes = 10 ** np.outer(exponents, cutoffs - cutoffs.max())
    centered = shapes - (shapes @ weights)[:, None]
    spread = centered**2 @ weights
    slopes = np.minimum((values * weights) @ centered.T / spread, 0)
    best = np.argmax(slopes**2 * spread, axis=1)
    slope, p2 = slopes[np.arange(len(values)), best], exponents[best]
    plateau = values @ weights - slope * (shapes @ weights)[best]
    return np.column_stack([slope * 10 ** (-p2 * cutoffs.max()), p2, plateau])


@dataclass(frozen=True, eq=False)
class BoundaryLine:
    """``n_true = q1 n'_app + q2`` (Li et al. 2024, Eq 16). Call it to evaluate it.

    `table` holds, for each true n, the ``mean`` and ``std`` of the triggered fraction n'_app.
    """

    q1: float
    q2: float
    table: pd.DataFrame

    def __call__(self, fraction: Any) -> Any:
        return self.q1 * fraction + self.q2

    def sigma(self, fraction: float) -> float:
        """The scatter of n_true between catalogs with this triggered fraction (Eq 17)."""
        return self.q1 * float(np.interp(self(fraction), self.table.index, self.table["std"]))


def boundary_line(
    law: Triggering,
    background: BackgroundMap,
    *,
    b: float,
    mmax: float,
    n_events: float,
    start: float,
    end: float,
    history: Catalog | None = None,
    ratios: Sequence[float] = (0.5, 0.6, 0.7, 0.8, 0.9),
    n_catalogs: int = 20,
    rng: Seed,
    workers: int = -1,
) -> BoundaryLine:
    """Simulate catalogs of known n, and count the triggered fraction in the region and period.

    For each n in `ratios`, k is scaled to give that n, and the background is scaled to
    ``(1 - n) n_events`` events, as in Section 3 of the paper, which takes 100 catalogs for each.

    Parameters
    ----------
    n_events
        The number of events of magnitude ``law.m0`` and up that the real catalog holds.
    history
        Auxiliary events, whose children count as triggered.
    """
    if n_catalogs < 2 or len(set(ratios)) < 2 or not all(0 < n < 1 for n in ratios):
        raise EtasError("the line needs 2 or more catalogs at 2 or more ratios between 0 and 1")
    critical = replace(law, k=law.k / formula(law, b=b, mmax=mmax))
    whole = replace(background, rate=n_events / (end - start))  # the rate of all events
    magnitudes = GutenbergRichter(law.m0, b, mmax)

    def one(rng: np.random.Generator, n: float) -> dict[str, float]:
        scaled = replace(critical, k=n * critical.k), replace(whole, rate=(1 - n) * whole.rate)
        catalog = simulate(*scaled, magnitudes, start=start, end=end, history=history, rng=rng)
        return {"fraction": triggered_fraction(catalog.select(region=background.region))}

    runs = repeat(one, n_catalogs, rng=rng, settings={"n": ratios}, workers=workers)
    table = runs.groupby("n")["fraction"].agg(["mean", "std"])
    slope, intercept = np.polyfit(table.index, table["mean"], 1).tolist()
    if not slope > 0:
        raise EtasError("the simulated catalogs are too small to tell one n from another")
    return BoundaryLine(1 / slope, -intercept / slope, table)


@dataclass(frozen=True, repr=False, eq=False)
class Correction:
    """What `correct` found.

    Attributes
    ----------
    table, curve, line
        The `sweep`, the curve fitted to its counting estimates, and the simulated line.
    simulated_m0
        The smallest magnitude simulated for the line: ``curve.m0``, kept within reach.
    draws
        The ``plateau``, ``m0`` and ``n`` that result when the sweep is disturbed by its errors and
        the line by its scatter. They show noise only, not the bias of a curve of the wrong shape.
    """

    table: pd.DataFrame
    curve: CensorshipCurve
    line: BoundaryLine
    simulated_m0: float
    draws: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def n(self) -> float:
        """The corrected branching ratio."""
        return float(self.line(self.curve.plateau))

    @property
    def sigma(self) -> float:
        """The paper's standard deviation of `n` (Eq 17), which leaves out the sweep's errors."""
        return self.line.sigma(self.curve.plateau)

    def summary(self) -> pd.DataFrame:
        """The estimates of the plateau, m0 and n, and 95% intervals from `draws`."""
        limits = np.quantile(self.draws, [0.025, 0.975], axis=0, method="inverted_cdf")
        estimates = [self.curve.plateau, self.curve.m0, self.n]
        columns = {"estimate": estimates, "lower": limits[0], "upper": limits[1]}
        return pd.DataFrame(columns, self.draws.columns)

    def __repr__(self) -> str:
        lines = [
            f"Correction from {len(self.table)} cut-offs, M {self.table.index[0]:g} to "
            f"{self.table.index[-1]:g}; the simulated line has slope {self.line.q1:.2f} and "
            f"intercept {self.line.q2:.2f}",
            self.summary().to_string(float_format="{:.3f}".format),
        ]
        return "\n".join([*lines, *(f"warning: {text}" for text in self.warnings)])


def correct(
    calibration: Calibration,
    *,
    rng: Seed,
    mmax: float | None = None,
    step: float = 0.2,
    min_events: int = 50,
    n_catalogs: int = 20,
    max_events: int = 10_000,
    workers: int = -1,
) -> Correction:
    """Correct the counting estimate of n for censorship (Eq 15), then boundaries (Eq 16).

    Parameters
    ----------
    calibration
        At the lowest magnitude from which the catalog is complete.
    mmax, step, min_events
        As in `sweep`.
    n_catalogs
        Simulated at each of five true ratios; the paper takes 100.
    max_events
        Extrapolation can put m0 so low that a simulated catalog would hold millions of events. It
        is raised to where they hold about this many, but not above the calibration's cut-off.
    """
    mmax = largest_magnitude(calibration, mmax)
    if mmax == math.inf or n_catalogs < 2 or max_events < 1:
        raise EtasError("the correction needs a finite mmax, and 2 or more catalogs with events")
    rng = np.random.default_rng(rng)
    table = sweep(calibration, step=step, min_events=min_events, mmax=mmax, workers=workers)
    curve = CensorshipCurve.fit(table)
    law, events, primary = calibration.triggering, calibration.events, calibration.primary
    b, count = b_value(events.magnitude[primary], law.m0).b, int(primary.sum())
    lowest = law.m0 - max(math.log10(max_events / count), 0) / b
    m0 = float(np.clip(curve.m0 if math.isfinite(curve.m0) else law.m0, lowest, table.index[-1]))
    center = round(float(np.clip(curve.plateau + 0.05, 0.25, 0.75)), 2)
    line = boundary_line(
        law.with_threshold(m0),
        calibration.background,
        b=b,
        mmax=mmax,
        n_events=count * 10 ** (b * (law.m0 - m0)),
        start=calibration.start,
        end=calibration.end,
        history=events.select(~primary, min_magnitude=m0),
        ratios=(center + np.linspace(-0.2, 0.2, 5)).round(2).tolist(),
        n_catalogs=n_catalogs,
        rng=rng,
        workers=workers,
    )
    draws = pd.DataFrame([{"plateau": c.plateau, "m0": c.m0} for c in resample(table, _DRAWS, rng)])
    scatter = line.sigma(curve.plateau) * math.sqrt(1 + 1 / n_catalogs)  # the line is noisy too
    draws["n"] = rng.normal(line(draws["plateau"]), scatter)
    return Correction(table, curve, line, m0, draws, _warnings(table, curve, line))


def _warnings(table: pd.DataFrame, curve: CensorshipCurve, line: BoundaryLine) -> tuple[str, ...]:
    found = []
    if failed := int((~table["converged"]).sum()):
        found.append(f"{failed} of the {len(table)} calibrations did not converge")
    if curve.p1 >= 0:
        found.append("n does not fall as the cut-off rises, so the sweep gives no m0")
    elif curve.p2 <= MIN_P2:
        found.append(
            "the sweep does not level off: the plateau is set by the limit on p2, not data"
        )
    elif curve.m0 < table.index[0]:
        found.append("m0 lies below the lowest cut-off, so it and the plateau are extrapolated")
    if curve.plateau >= 1:
        found.append("the plateau is a fraction and cannot reach 1: the extrapolation has failed")
    elif not line.table.index[0] <= line(curve.plateau) <= line.table.index[-1]:
        found.append("the corrected n lies outside the range that was simulated")
    return tuple(found)
