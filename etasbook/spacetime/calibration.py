"""Calibration of the space-time model by expectation-maximization, and stochastic declustering."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from etasbook._types import Array, Mask, When
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.catalogs.region import Region, RegionLike, as_region
from etasbook.catalogs.silence import find_silence
from etasbook.errors import EtasError
from etasbook.magnitudes import threshold_warnings
from etasbook.spacetime._em import NAMES, Problem, State, iterate
from etasbook.spacetime._pairs import Pairs
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.geometry import cartesian, distance_outside
from etasbook.spacetime.kernels import Zone
from etasbook.spacetime.triggering import Triggering

__all__ = ["Calibration", "calibrate"]

_FEWEST = 20  # primary events
_WORTH_A_REHEARSAL = 2500  # events above which a calibration of the largest ones gives the start


@dataclass(frozen=True, repr=False, eq=False)
class Calibration:
    """What `calibrate` found.

    Attributes
    ----------
    triggering, background
        The two terms of the fitted intensity.
    events, primary
        Every event that may be a parent, and which of them lie in the primary region and period.
    p_background
        The probability that each primary event is a background event.
    start, end
        The primary period in days.
    trace
        The log-likelihood and the expected number of background events after each iteration.
    errors
        Standard errors of the background rate and of the parameters, by name, with the smoothing
        weights held fixed. A parameter that ended at a limit has none.
    """

    triggering: Triggering
    background: BackgroundMap
    events: Catalog
    primary: Mask
    p_background: Array
    start: float
    end: float
    integral: Literal["region", "plane"]
    trace: pd.DataFrame
    errors: dict[str, float]
    converged: bool
    warnings: tuple[str, ...]

    @property
    def log_likelihood(self) -> float:
        """Of the primary events' times and places, in days and km²."""
        return float(self.trace["log_likelihood"].iloc[-1])

    def summary(self) -> pd.DataFrame:
        """Each ``estimate`` and its standard error ``se``; ``rate`` is background per day."""
        background = self.background
        values = {"rate": background.rate, "D": background.D, "Q": background.Q}
        values |= asdict(self.triggering)
        estimates = {name: values[name] for name in self.errors}
        return pd.DataFrame({"estimate": estimates, "se": self.errors})

    def with_cutoff(self, m0: float) -> Calibration:
        """The same calibration at a higher cut-off magnitude, started from this one."""
        if not m0 >= self.triggering.m0:
            raise EtasError(f"the cut-off can only be raised from {self.triggering.m0:g}")
        return calibrate(
            self.events,
            m0=m0,
            region=self.background.region,
            start=self.start,
            end=self.end,
            band=math.inf,
            background="smoothed" if self.background.smoothed else "uniform",
            integral=self.integral,
            guess=self,
        )

    def decluster(self) -> pd.DataFrame:
        """The events, each with its background probability and its likeliest parent.

        ``likeliest_parent`` is the row of the event that adds most to the intensity, and
        ``p_parent`` the probability that it is the true parent: compare it with ``p_background``.
        Auxiliary events, whose ``primary`` is false, appear only to be pointed at; their three
        columns are empty.
        """
        pairs, arguments = self._pairs()
        parent, term = pairs.strongest(*arguments)
        rate = pairs.rate(*arguments)
        share = np.divide(term, rate, out=np.zeros_like(rate), where=rate > 0)
        table = self.events.to_pandas().assign(primary=self.primary)
        rows = table.index[self.primary]
        table["p_background"] = pd.Series(self.p_background, rows)
        table["likeliest_parent"] = pd.Series(parent, rows, dtype="Int64").where(parent >= 0)
        table["p_parent"] = pd.Series(share * (1 - self.p_background), rows)
        return table

    def expected_children(self, weights: Array) -> float:
        """The expected number of primary children of `events`, each parent counted by weight."""
        pairs, arguments = self._pairs()
        some, every = pairs.rate(weights * arguments[0], *arguments[1:]), pairs.rate(*arguments)
        return float((1 - self.p_background) @ (some / np.where(every > 0, every, 1)))

    def _pairs(self) -> tuple[Pairs, tuple[Array, Array, float, float, float, float]]:
        events, law = self.events, self.triggering
        xyz = cartesian(events.longitude, events.latitude)
        pairs = Pairs(events.time, xyz, events.time[self.primary], xyz[self.primary])
        amplitude = law.K / law.k * law.productivity(events.magnitude)
        return pairs, (amplitude, law.width(events.magnitude), law.c, law.p, law.q, law.tau)

    def __repr__(self) -> str:
        lines = [
            f"Calibration at m0 = {self.triggering.m0:g}: {self.primary.sum():,} primary and "
            f"{(~self.primary).sum():,} auxiliary events; "
            f"{self.p_background.sum():,.0f} are background",
            f"{'converged' if self.converged else 'NOT converged'} after {len(self.trace) - 1} "
            f"iterations, log-likelihood {self.log_likelihood:.2f}",
            self.summary().to_string(float_format="{:.4g}".format, na_rep="at limit"),
        ]
        return "\n".join([*lines, *(f"warning: {text}" for text in self.warnings)])


def calibrate(
    catalog: Catalog,
    *,
    m0: float,
    region: RegionLike,
    start: When | None = None,
    end: When | None = None,
    band: float = 100.0,
    background: Literal["smoothed", "uniform"] = "smoothed",
    integral: Literal["region", "plane"] = "region",
    guess: Calibration | None = None,
    max_iterations: int = 200,
    progress: bool = False,
) -> Calibration:
    """Fit the model of Li et al. (2024, Eqs 1-5) by accelerated expectation-maximization.

    The intensity is a `BackgroundMap` plus the `Triggering` of every earlier event. No pair of
    events is dropped: time grows with the square of their number, and memory in proportion to it.

    Parameters
    ----------
    m0
        The cut-off magnitude: smaller events are ignored.
    region, start, end
        The primary region and period, whose events the model must explain. The period defaults to
        the whole catalog. Earlier events are auxiliary: they trigger, but are not explained.
    band
        Events up to this many km outside the region are auxiliary too.
    background
        ``"smoothed"`` spreads the events' own background probabilities with a power-law kernel
        whose D and Q are estimated, leaving each event out of its own background.
    integral
        ``"region"`` integrates every spatial kernel over the region. ``"plane"`` takes each
        integral as 1, as many programs do; that understates k, badly so if there is a band.
    guess
        An earlier calibration of similar events, at any cut-off, to start from.
    progress
        Whether to show the iterations as they pass.
    """
    from tqdm import tqdm

    if background not in ("smoothed", "uniform"):
        raise EtasError(f"background must be 'smoothed' or 'uniform', not {background!r}")
    if integral not in ("region", "plane"):
        raise EtasError(f"integral must be 'region' or 'plane', not {integral!r}")
    region = as_region(region)
    events, primary, window = _select(catalog, m0, region, start, end, band)
    kind = (background == "smoothed", integral == "region")

    def run(m0: float, guess: Calibration | None) -> Calibration:
        chosen = events.select(min_magnitude=m0)
        targets = primary[events.magnitude >= m0 - MAGNITUDE_TOLERANCE]
        larger = float(np.quantile(chosen.magnitude[targets], 0.75))
        if guess is None and targets.sum() > _WORTH_A_REHEARSAL and larger > m0 + 0.05:
            guess = run(larger, None)
        problem = Problem(chosen, targets, m0, region, window, *kind)
        states = iterate(problem, *_starting_point(problem, chosen.select(targets), guess))
        trace = []
        label = f"calibrating at M {m0:.2g}"
        with tqdm(desc=label, leave=False, delay=1, disable=not progress) as bar:
            for state, converged in itertools.islice(states, max(max_iterations, 0) + 1):
                trace.append((state.value, state.probability.sum()))
                bar.set_postfix_str(f"log-likelihood {state.value:.2f}", refresh=False)
                bar.update()
                if converged:
                    break
        return _report(problem, state, converged, trace, chosen, targets, region, window)

    fit, silence = run(m0, guess), find_silence(catalog, *window)
    return replace(fit, warnings=(silence.warning, *fit.warnings)) if silence else fit


def _select(
    catalog: Catalog, m0: float, region: Region, start: When | None, end: When | None, band: float
) -> tuple[Catalog, Mask, tuple[float, float]]:
    """The primary and auxiliary events, which of them are primary, and the period in days."""
    if "longitude" not in catalog or "latitude" not in catalog:
        raise EtasError("a space-time calibration needs the events' longitudes and latitudes")
    if not (math.isfinite(m0) and band >= 0):
        raise EtasError(f"m0 must be finite and the band 0 km or more, not {m0:g} and {band:g}")
    events = catalog.select(min_magnitude=m0, end=end)
    if unplaced := int(np.isnan(events.longitude + events.latitude).sum()):
        raise EtasError(f"{unplaced:,} events have no epicenter; select the others first")
    if not len(events):
        raise EtasError(f"the catalog has no event of magnitude {m0:g} or more in that period")
    first = catalog.time[0] if start is None else catalog.to_days(start)
    last = np.nextafter(catalog.time[-1], np.inf) if end is None else catalog.to_days(end)
    if not first + 1e-6 < last:
        raise EtasError(
            f"the period must end after it starts, not run from {catalog.format_time(first)} "
            f"to {catalog.format_time(last)}"
        )
    events = events.select(distance_outside(region, events.longitude, events.latitude) <= band)
    primary = region.contains(events.longitude, events.latitude) & (events.time >= first)
    if primary.sum() < _FEWEST:
        raise EtasError(
            f"a calibration needs {_FEWEST} or more events of magnitude {m0:g} and up in the "
            f"region and period, and there are {primary.sum()}"
        )
    return events, primary, (float(first), float(last))


def _starting_point(
    problem: Problem, targets: Catalog, guess: Calibration | None
) -> tuple[Array, Array]:
    """Parameters and smoothing weights: generic ones, or those of the guess."""
    mean_rate = len(targets) / problem.duration
    D, Q = math.sqrt(problem.area / len(targets)), 1.0
    if guess is None:
        law = Triggering(problem.m0, 0.3, 1.2, 0.01, 1.1, problem.span, 1.5, 0.5, 1.6)
        return problem.pack(0.4 * mean_rate, law, D, Q), np.full(len(targets), 0.4)
    old, rate = guess.background, mean_rate * guess.p_background.mean()
    D, Q = (old.D, old.Q) if old.smoothed else (D, Q)
    x = problem.pack(rate, guess.triggering.with_threshold(problem.m0), D, Q)
    if not problem.smoothed:
        return x, np.ones(len(targets))
    mu = rate / old.rate * old.density(targets.longitude, targets.latitude)
    return x, np.maximum(mu / (mu + problem.triggered(x).rate), 1e-12)


def _report(
    problem: Problem,
    state: State,
    converged: bool,
    trace: list[tuple[float, float]],
    events: Catalog,
    primary: Mask,
    region: Region,
    window: tuple[float, float],
) -> Calibration:
    x, targets = state.x, events.select(primary)
    law, rate = problem.law(x), math.exp(x[0])
    background = BackgroundMap(region, rate)
    if problem.smoothed:
        D, Q = np.exp(x[9:]).tolist()
        if problem.zone is None:  # the map's rate is that inside the region
            inside = Zone(region, targets.longitude, targets.latitude).mass(D, 1 + Q)
            rate *= float(np.average(inside, weights=state.weights))
        background = BackgroundMap(
            region, rate, targets.longitude, targets.latitude, state.weights, D, Q
        )
    held = (x < problem.lower + 1e-6) | (x > problem.upper - 1e-6)
    warnings = threshold_warnings(targets.magnitude, problem.m0)
    if not converged:
        warnings.append(f"the calibration had not converged after {len(trace) - 1} iterations")
    if held[5]:
        warnings.append(
            f"the data do not fix the taper (tau = {law.tau:.3g} days, a limit of the search), "
            "and k and the formulas for n depend on it"
        )
    if names := [name for name, at in zip(NAMES, held, strict=False) if at and name != "tau"]:
        warnings.append(f"{', '.join(names)} ended at a limit of the search")
    if law.productivity(targets.magnitude).sum() > 2 * state.triggered.expected + 1:
        warnings.append(
            "most of the fitted children fall outside the region or period; triggering so diffuse "
            "cannot be told from background, and no estimate of n is reliable"
        )
    if (repeats := 1 - len(np.unique(problem.xyz, axis=0)) / len(targets)) > 0.1:
        warnings.append(
            f"{repeats:.0%} of the epicenters repeat another exactly; rounded coordinates make "
            "the kernels too narrow"
        )
    table = pd.DataFrame(trace, columns=["log_likelihood", "n_background"])
    return Calibration(
        law,
        background,
        events,
        primary,
        state.probability,
        *window,
        "plane" if problem.zone is None else "region",
        table.rename_axis("iteration"),
        _errors(problem, state, held, rate),
        converged,
        tuple(warnings),
    )


def _errors(problem: Problem, state: State, held: Mask, rate: float) -> dict[str, float]:
    """Standard errors from the inverse information, carried to the reported parameters."""

    def reported(x: Array) -> Array:
        law = list(asdict(problem.law(x)).values())[1:]
        return np.array([rate * math.exp(x[0] - state.x[0]), *law, *np.exp(x[9:])])

    here = reported(state.x)
    steps = 1e-6 * np.eye(len(here))[~held]
    slopes = np.array([reported(state.x + step) - here for step in steps]).reshape(steps.shape)
    covariance = np.linalg.inv(state.information[np.ix_(~held, ~held)])
    errors = np.sqrt(np.einsum("ik,ij,jk->k", slopes, covariance, slopes)) / 1e-6
    return dict(zip(NAMES, np.where(held, np.nan, errors).tolist(), strict=False))
