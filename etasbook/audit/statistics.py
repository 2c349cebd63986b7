"""What the checks measure on a fitted model: its residuals, its background and its history."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from etasbook._types import Array
from etasbook._words import counted, number
from etasbook.catalogs.catalog import Catalog
from etasbook.inference.optimize import climb
from etasbook.inference.results import Posterior
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.omori import omori_integral
from etasbook.temporal.params import Params

#: By name, a test's p-value and the sentence that reports its failure.
Tests = dict[str, tuple[float, str]]

OF_BACKGROUND = ("p_background", "p_step")
_LEVEL = 0.05  # of the tests together
_OPENING = 200  # events
_MAINSHOCK = 2.5  # above m0; one ordinary event in 300 is so large


def residual_tests(fit: Posterior) -> Tests:
    """The worst run, the trend and the gaps; and, if it is taken as constant, the background."""
    model, when = fit.model, fit.model.catalog.format_time
    rescaled = model.residuals(fit.params)
    run = worst_run(model.events.time, rescaled.times)
    surplus = np.abs(np.arange(1, model.n_events + 1) - rescaled.times).max()
    of_background: Tests = {}
    if model.background != "varying":
        of_background["p_background"] = _drift_test(model, fit.params)
        of_background["p_step"] = _step_test(model, fit.params)
    return {
        "p_run": (
            run.p_value,
            f"From {when(run.start)} to {when(run.end)} there are {run.observed} events where it "
            f"expects {number(run.expected)}.",
        ),
        **of_background,
        "p_uniform": (
            rescaled.p_uniform,
            f"The running count strays from the model's by up to {counted(surplus, 'event')}, "
            f"{surplus / model.n_events:.0%} of the total.",
        ),
        "p_gaps": (rescaled.p_gaps, _gaps(model)),
    }


def bonferroni(found: Tests) -> float:
    """One p-value for them all, by Bonferroni's rule."""
    return min(1.0, len(found) * min(p for p, _ in found.values()))


def failures(found: Tests) -> dict[str, str]:
    """The sentences of those that fail."""
    return {name: text for name, (p, text) in found.items() if len(found) * p < _LEVEL}


def _gaps(model: TemporalETAS) -> str:
    tied = float(np.mean(np.diff(model.events.time) == 0))
    cause = f": {tied:.0%} share their time with another, so times look rounded" * (tied > 0.02)
    return f"The gaps between events are not spread as the model predicts{cause}."


def background_share(
    model: TemporalETAS, params: Params, rates: Array | None = None
) -> tuple[Array, Array]:
    """Evenly spaced days through the window, and mu / λ on each.

    A background that varies is given by its `rates` in equal parts of the window.
    """
    days = model.start + (model.end - model.start) * (np.arange(1000) + 0.5) / 1000
    mu = params.mu if rates is None else rates[np.arange(1000) * len(rates) // 1000]
    return days, np.minimum(mu * _fraction(model, days) / model.intensity(params, days), 1.0)


def background_drift(model: TemporalETAS, params: Params) -> tuple[Array, float]:
    """The surplus of background events up to each event, and the p-value of its range.

    With ``w = mu / λ`` at the events, ``Σ w - mu t`` is the derivative of the log-likelihood so
    far in log mu. If mu is constant it is a martingale of variance ``Σ w²``; tied down at the end
    and scaled, it is a Brownian bridge, whose range has Kuiper's distribution.
    """
    w = model.background_probability(params)
    edges = np.append(model.start, model.events.time)
    seen = model.detection.exposure(edges[:-1], edges[1:]) if model.detection else np.diff(edges)
    surplus, variance = np.cumsum(w - params.mu * seen), np.cumsum(w * w)
    bridge = (surplus - surplus[-1] * variance / variance[-1]) / math.sqrt(variance[-1])
    x = (np.arange(1, 20) * max(np.ptp(bridge), 0.5)) ** 2
    return bridge, min(1.0, float(2 * np.sum((4 * x - 1) * np.exp(-2 * x))))


def _drift_test(model: TemporalETAS, params: Params) -> tuple[float, str]:
    drift, p = background_drift(model, params)
    since, until = model.events.time[sorted([drift.argmin(), drift.argmax()])]
    when = model.catalog.format_time
    return p, (
        f"The background looks {'higher' if drift.argmin() < drift.argmax() else 'lower'} "
        f"from {when(since)} to {when(until)} than at other times."
    )


def _step_test(model: TemporalETAS, params: Params) -> tuple[float, str]:
    """The likeliest change of mu at an eighth of the window, with K free to make room for it.

    A fit can mimic a lasting change with slowly decaying aftershocks and hardly any background,
    and `background_drift` then has nothing to go on. This is a likelihood-ratio test.
    """
    w, times = model.background_probability(params), model.events.time
    edges = np.linspace(model.start, model.end, 9)
    background = model.compensator(replace(params, K=0), edges[1:])
    triggered = max(model.compensator(params, [model.end])[0] - background[-1], 1e-12)

    def refit(parts: Array, expected: Array) -> tuple[Array, float]:
        """The best factor on each part of the intensity, and the log-likelihood but a constant."""
        densities = parts / expected[:, None]

        def objective(log_counts: Array) -> tuple[float, Array]:
            counts = np.exp(log_counts)
            rates = counts @ densities
            return np.log(rates).sum() - counts.sum(), counts * (densities @ (1 / rates) - 1)

        top = math.log(len(times))
        found, value = climb(objective, [top - 1] * len(parts), [(-10, top + 1)] * len(parts))
        return np.exp(found) / expected, value

    steady = refit(np.array([w, 1 - w]), np.array([background[-1], triggered]))[1]
    steps = []
    for day, early in zip(edges[1:-1], background[:-1], strict=True):
        parts = np.array([w * (times < day), w * (times >= day), 1 - w])
        factors, value = refit(parts, np.array([early, background[-1] - early, triggered]))
        p = (len(edges) - 2) * special.chdtrc(1, 2 * max(value - steady, 0))
        steps.append((min(p, 1.0), day, params.mu * factors))
    p, day, rates = min(steps, key=lambda step: step[0])
    return p, (
        f"The background looks like {number(rates[0])} events per day before about "
        f"{model.catalog.format_time(math.floor(day) + 0.0)}, and {number(rates[1])} after."
    )


@dataclass(frozen=True)
class Anomaly:
    """A run of events, from one day to another, with its expected count and its p-value."""

    start: float
    end: float
    observed: int
    expected: float
    p_value: float


def worst_run(days: Array, rescaled: Array) -> Anomaly:
    """The run of 8, 16, 32... consecutive events that is least likely under the model.

    On the model's clock k gaps sum to a gamma variable. The smallest tail probability is multiplied
    by the number of runs tried, counting those that start within k/8 of each other as one.
    """
    n = len(rescaled)
    best = Anomaly(days[0], days[-1], n - 1, rescaled[-1] - rescaled[0], 1.0)
    sizes = [k for k in 2 ** np.arange(3, 10) if k <= n // 2]
    for k in sizes:
        span = rescaled[k:] - rescaled[:-k]
        for i, tail in ((span.argmin(), special.gammainc), (span.argmax(), special.gammaincc)):
            p = float(tail(k, span[i])) * 2 * len(sizes) * 8 * len(span) / k
            if p < best.p_value:
                best = Anomaly(days[i], days[i + k], int(k), float(span[i]), p)
    return best


def triggered_by_history(model: TemporalETAS, params: Params) -> Array:
    """For each event of the window, the probability that its parent is in the history."""
    past = model.catalog.select(end=model.start)
    if not len(past):
        return np.zeros(model.n_events)
    # A last event at the window's end triggers nothing, and lets the model be built.
    alone = Catalog.from_arrays(
        np.append(past.time, model.end), np.append(past.magnitude, model.m0)
    )
    by_past, by_all = (
        TemporalETAS(parents, model.m0, model.start, model.end).intensity(
            replace(params, mu=0), model.events.time
        )
        for parents in (alone, model.catalog)
    )
    return np.asarray((1 - model.background_probability(params)) * by_past / by_all)


@dataclass(frozen=True)
class MissingMainshock:
    """The events that open a window, and the case for a parent that the catalog lacks.

    Attributes
    ----------
    n
        How many events were examined.
    gain
        The rise in their log-likelihood when that parent is added.
    unexplained
        How many of them it would have triggered.
    """

    n: int
    gain: float
    unexplained: float


def missing_mainshock(model: TemporalETAS, params: Params) -> MissingMainshock:
    """Add one Omori sequence that began before the window, of the best size and age.

    The opening ends at the first large event that stands out from the next twenty: a mainshock,
    whose productivity may differ from the model's by chance. An event that itself defines the
    window's start is no evidence, and is not counted.
    """
    m = model.events.magnitude
    large = np.flatnonzero(m[:_OPENING] >= model.m0 + _MAINSHOCK)
    mainshocks = [int(i) for i in large if m[i] - m[i + 1 : i + 21].max(initial=model.m0) > 0.45]
    n = min([model.n_events, _OPENING, *mainshocks])
    lags = model.events.time[:n] - model.start
    inside = lags > 0
    best = MissingMainshock(n, 0.0, 0.0)
    if inside.sum() < 3:
        return best
    lags = lags[inside]
    rates = (model.intensity(params) / _fraction(model, model.events.time))[:n][inside]
    for age in np.geomspace(lags[2], lags[-1], 8):
        shape = (1 + (lags + age) / params.c) ** -params.p
        ratio = shape / omori_integral(age, age + lags[-1], params.c, params.p) / rates
        if ratio.sum() > 1:  # The log-likelihood, Σ log(1 + size ratio) - size, rises from 0.
            size = optimize.brentq(_slope, 0, len(lags), args=(ratio,))
            gain = float(np.log1p(size * ratio).sum() - size)
            best = max(best, MissingMainshock(n, gain, size), key=lambda parent: parent.gain)
    return best


def _slope(size: float, ratio: Array) -> float:
    return float(np.sum(ratio / (1 + size * ratio)) - 1)


def _fraction(model: TemporalETAS, days: Array) -> Array:
    return model.detection.fraction(days) if model.detection else np.ones(len(days))
