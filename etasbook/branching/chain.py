"""The whole correction of Li et al. (2024), with its uncertainty carried from end to end."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from etasbook._types import Seed
from etasbook.branching.boundary import BoundaryLine, boundary_line
from etasbook.branching.censorship import MIN_P2, CensorshipCurve, resample, sweep
from etasbook.branching.estimators import largest_magnitude
from etasbook.errors import EtasError
from etasbook.magnitudes import b_value
from etasbook.spacetime.calibration import Calibration

_DRAWS = 2000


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
