"""Tests of a fit's residuals, each with the sentence that reports its failure."""

from __future__ import annotations

import math

import numpy as np

from etasbook._words import counted, number
from etasbook.audit import statistics
from etasbook.inference.results import Posterior
from etasbook.temporal.model import TemporalETAS

Tests = dict[str, tuple[float, str]]

LEVEL = 0.05  # of the tests together
OF_BACKGROUND = ("p_background", "p_step")


def tests(fit: Posterior) -> Tests:
    """The worst run, the trend and the gaps; and, if it is taken as constant, the background."""
    model, when = fit.model, fit.model.catalog.format_time
    rescaled = model.residuals(fit.params)
    run = statistics.worst_run(model.events.time, rescaled.times)
    surplus = np.abs(np.arange(1, model.n_events + 1) - rescaled.times).max()
    return {
        "p_run": (
            run.p_value,
            f"From {when(run.start)} to {when(run.end)} there are {run.observed} events where it "
            f"expects {number(run.expected)}.",
        ),
        **({} if model.background == "varying" else _of_background(fit)),
        "p_uniform": (
            rescaled.p_uniform,
            f"The running count strays from the model's by up to {counted(surplus, 'event')}, "
            f"{surplus / model.n_events:.0%} of the total.",
        ),
        "p_gaps": (rescaled.p_gaps, _gaps(model)),
    }


def joint(found: Tests) -> float:
    """One p-value for them all, by Bonferroni's rule."""
    return min(1.0, len(found) * min(p for p, _ in found.values()))


def failures(found: Tests) -> dict[str, str]:
    """The sentences of those that fail."""
    return {name: text for name, (p, text) in found.items() if len(found) * p < LEVEL}


def _of_background(fit: Posterior) -> Tests:
    model, when = fit.model, fit.model.catalog.format_time
    drift, p_drift = statistics.background_drift(model, fit.params)
    since, until = model.events.time[sorted([drift.argmin(), drift.argmax()])]
    step = statistics.background_step(model, fit.params)
    return {
        "p_background": (
            p_drift,
            f"The background looks {'higher' if drift.argmin() < drift.argmax() else 'lower'} "
            f"from {when(since)} to {when(until)} than at other times.",
        ),
        "p_step": (
            step.p_value,
            f"The background looks like {number(step.before)} events per day before about "
            f"{when(math.floor(step.day) + 0.0)}, and {number(step.after)} after.",
        ),
    }


def _gaps(model: TemporalETAS) -> str:
    tied = float(np.mean(np.diff(model.events.time) == 0))
    cause = f": {tied:.0%} share their time with another, so times look rounded" * (tied > 0.02)
    return f"The gaps between events are not spread as the model predicts{cause}."
