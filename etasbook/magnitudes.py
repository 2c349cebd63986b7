"""The Gutenberg-Richter law, its b-value, and the magnitude of completeness."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from etasbook._types import Array, Seed
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import Caution, EtasError

_LN10 = math.log(10)
_B_PRIOR = 25  # differences of magnitude that the prior b = 1 ± 0.2 is worth


def check_b(b: float | None) -> None:
    """Refuse an impossible b-value. None stands for one that is yet to be estimated."""
    if b is not None and not 0 < b < math.inf:
        raise EtasError(f"the b-value must be positive, not {b:g}")


def check_step(step: float | None) -> None:
    """Refuse an impossible rounding of magnitudes. None stands for one yet to be detected."""
    if step is not None and not 0 <= step <= 1:
        raise EtasError(f"the magnitude step must lie in 0..1, not {step:g}")


@dataclass(frozen=True)
class GutenbergRichter:
    """Magnitudes with density proportional to ``10^(-b m)`` between `m0` and `mmax`."""

    m0: float
    b: float
    mmax: float

    def __post_init__(self) -> None:
        check_b(self.b)
        if not -math.inf < self.m0 < self.mmax < math.inf:
            raise EtasError(f"mmax ({self.mmax:g}) must be finite and above m0 ({self.m0:g})")

    @property
    def beta(self) -> float:
        """``b ln 10``."""
        return self.b * _LN10

    def sample(self, n: int, rng: Seed) -> Array:
        """n independent magnitudes."""
        top = math.expm1(-self.beta * (self.mmax - self.m0))
        return self.m0 - np.log1p(top * np.random.default_rng(rng).random(n)) / self.beta

    def mean_productivity(self, alpha: float) -> float:
        """The mean of ``exp(alpha (m - m0))``, with no singularity at alpha = beta."""
        return float(mean_productivity(alpha, self.beta, self.mmax - self.m0))


@dataclass(frozen=True)
class MagnitudeLaw:
    """The Gutenberg-Richter law of a model's magnitudes, as its catalog reports them.

    Attributes
    ----------
    lowest, step
        The least magnitude that is reported, and the step to which all are rounded.
    weight
        The number of magnitudes that `b` rests on, or infinity if it is taken as known.
    """

    lowest: float
    step: float
    b: float
    mmax: float
    weight: float = math.inf

    @property
    def unrounded(self) -> GutenbergRichter:
        """The law of the true magnitudes, which begin half a step below `lowest`."""
        return GutenbergRichter(self.lowest - self.step / 2, self.b, self.mmax)

    def reported(self, true: Array) -> Array:
        """True magnitudes as the catalog would list them."""
        if not self.step:
            return true
        return np.asarray((self.step * np.rint(true / self.step)).round(9).clip(self.lowest))

    def draw(self, rng: np.random.Generator) -> MagnitudeLaw:
        """The law with a known b, drawn from the gamma distribution of its uncertainty."""
        if self.weight == math.inf:
            return self
        return replace(self, b=rng.gamma(self.weight, self.b / self.weight), weight=math.inf)


def mean_productivity(
    alpha: Any, beta: Any, span: float, step: float = 0.0, infertile: float = 0.0
) -> Array:
    """The mean of ``exp(alpha (m - m0))`` up to ``m0 + span``; alpha and beta broadcast.

    Magnitudes are rounded to `step`, and those below ``m0 + infertile`` count as 0.
    """
    if step:
        span = step * (math.floor(span / step + 1e-6) + 1)
    growth, fertile = alpha - beta, max(span - infertile, 0)
    total = np.exp(growth * infertile) * fertile * special.exprel(growth * fertile)
    rounding = special.exprel(-beta * step) / special.exprel(growth * step)
    return np.asarray(rounding * total / (span * special.exprel(-beta * span)))


@dataclass(frozen=True)
class BValue:
    """A b-value, its standard error, and the number of magnitudes or differences behind it."""

    b: float
    error: float
    n: int

    def __repr__(self) -> str:
        return f"b = {self.b:.3f} ± {self.error:.3f} (N = {self.n:,})"


def magnitude_step(magnitudes: ArrayLike) -> float:
    """The step to which nine in ten magnitudes are rounded, or 0 if they are not rounded.

    Examples
    --------
    >>> magnitude_step([2.4999999, 2.6, 3.1, 4.0])
    0.1
    """
    m = _finite(magnitudes)
    for step in (1.0, 0.5, 0.2, 0.1, 0.05, 0.01, 0.001):
        on_grid = np.abs(m - step * np.rint(m / step)) < 2 * MAGNITUDE_TOLERANCE
        usual = step in (0.1, 0.01, 0.001)  # a handful of values can fit the others by chance
        if on_grid.mean() >= 0.9 and (usual or len(m) >= 50):
            return step
    return 0.0


def lowest_reported(m0: float, step: float) -> float:
    """The least magnitude from m0 up that rounding allows. True ones begin half a step below it."""
    return round(step * math.ceil((m0 - MAGNITUDE_TOLERANCE) / step), 9) if step else m0


def b_value(magnitudes: ArrayLike, m0: float, *, step: float | None = None) -> BValue:
    """The maximum-likelihood b-value of the magnitudes at or above m0.

    For magnitudes rounded to Δ, ``b ln 10 = ln(1 + Δ / (mean - m0)) / Δ``, which tends to Aki's
    (1965) ``1 / (mean - m0)`` as Δ vanishes. The error is that of the mean, carried through.

    Parameters
    ----------
    step
        The rounding step Δ. It is detected if not given; 0 turns the correction off.
    """
    m = _finite(magnitudes)
    step = magnitude_step(m) if step is None else step
    if not (step >= 0 and math.isfinite(m0)):
        raise EtasError(f"m0 must be finite and the step 0 or more, not {m0:g} and {step:g}")
    lowest = lowest_reported(m0, step)
    excess = m[m >= lowest - MAGNITUDE_TOLERANCE] - lowest
    if len(excess) < 2 or excess.mean() < MAGNITUDE_TOLERANCE:
        raise EtasError(f"a b-value needs two or more different values at or above {m0:g}")
    mean = excess.mean()
    beta = math.log1p(step / mean) / step if step else 1 / mean
    error = excess.std(ddof=1) / math.sqrt(len(excess)) / (mean * (mean + step))
    return BValue(float(beta / _LN10), float(error / _LN10), len(excess))


def b_positive(
    magnitudes: ArrayLike, *, min_difference: float = 0.2, step: float | None = None
) -> BValue:
    """The b-value of the rises from each magnitude to the next (van der Elst 2021).

    An event larger than the one just recorded is rarely missed, so this resists incompleteness
    that changes with time. `magnitudes` must be in time order.
    """
    m = _finite(magnitudes)
    if not min_difference > 0:
        raise EtasError(f"min_difference must be positive, not {min_difference:g}")
    return b_value(np.diff(m), min_difference, step=magnitude_step(m) if step is None else step)


def b_to_come(magnitudes: Array) -> tuple[float, float]:
    """b-positive, drawn toward 1 if events are few, and how many magnitudes it is worth."""
    try:
        found = b_positive(magnitudes)
    except EtasError:
        return 1.0, _B_PRIOR
    weight = _B_PRIOR + found.n
    return weight / (_B_PRIOR + found.n / found.b), weight


def completeness(
    magnitudes: ArrayLike, *, method: Literal["curvature", "stability"] = "curvature"
) -> float:
    """The magnitude of completeness, to the nearest 0.1 (or the rounding step, if coarser).

    Parameters
    ----------
    method
        ``"curvature"``: the fullest bin of the histogram. It errs low, and 0.2 is often added.
        ``"stability"``: the lowest threshold whose b-value lies within one standard error of the
        mean of the b-values over the half unit of magnitude from that threshold up.
    """
    m = _finite(magnitudes)
    step = magnitude_step(m)
    width = max(step, 0.1)
    if method == "curvature":
        bins = np.floor((m + MAGNITUDE_TOLERANCE) / width + 0.5)
        levels, counts = np.unique(bins, return_counts=True)
        return round(float(levels[counts.argmax()] * width), 6)
    if method != "stability":
        raise EtasError(f"method must be 'curvature' or 'stability', not {method!r}")
    if len(m) >= 50:
        lowest = math.floor(m.min() / width + 0.5)
        highest = math.floor((np.sort(m)[-25] - 2 * MAGNITUDE_TOLERANCE) / width)
        thresholds = np.round(width * np.arange(lowest, highest + 1), 6)
        fits = [b_value(m, threshold, step=step) for threshold in thresholds]
        span = max(round(0.5 / width), 2)
        for i in range(len(fits) - span + 1):
            if abs(np.mean([fit.b for fit in fits[i : i + span]]) - fits[i].b) <= fits[i].error:
                return float(thresholds[i])
    raise EtasError(f"the b-value of these {len(m):,} magnitudes is stable at no threshold")


def threshold_warnings(magnitudes: Array, m0: float) -> list[str]:
    """A warning if magnitudes just above m0 are clearly scarcer than larger ones."""
    if not len(magnitudes):
        return []
    step = magnitude_step(magnitudes)
    width, excess = max(step, 0.2), magnitudes - lowest_reported(m0, step)
    bins, counts = np.unique((excess + MAGNITUDE_TOLERANCE) // width, return_counts=True)
    first, second = counts[bins == 0].sum(), counts[bins > 0].max(initial=0)
    expected = 10 ** (0.6 * width)  # the least ratio of the two that a plausible b-value gives
    if expected * second - first > 3 * math.sqrt(expected * (first + second)):
        fullest = completeness(magnitudes)
        text = (
            f"m0 = {m0:g} is below the catalog's completeness: events just above it are too few "
            f"for the Gutenberg-Richter law; try {max(fullest, m0) + 0.2:.1f} or more"
        )
        return [Caution("threshold", text)]
    return []


def _finite(magnitudes: ArrayLike) -> Array:
    m = np.asarray(magnitudes, float)
    if m.ndim != 1 or not len(m) or not np.isfinite(m).all():
        raise EtasError("magnitudes must be a sequence of one or more finite numbers")
    return m
