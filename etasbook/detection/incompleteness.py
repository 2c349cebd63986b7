"""What a catalog's magnitudes say about missed events: after mainshocks, and over the years."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.catalogs.window import require_catalog
from etasbook.detection.censoring import Censoring, Detection
from etasbook.detection.completeness import Completeness
from etasbook.inference.optimize import maximize, with_numerical_gradient
from etasbook.magnitudes import b_positive, lowest_reported, magnitude_step

_FEWEST_EVENTS = 30
_EVIDENCE = 13.8  # twice the gain in log-likelihood that chi-square(2) passes once in 1,000
_MARGIN = 1.5  # widths above the half-way magnitude, where 93% of events are detected
_SHORTEST = 15  # events, in a period with a completeness of its own
_LONG = 1000  # events, which give a period a b-value of its own
_CHANGE_GAIN = 10.0  # in log-likelihood, which a change in mean magnitude must bring


@dataclass(frozen=True)
class Incompleteness:
    """What the magnitudes say about events missed after mainshocks.

    Attributes
    ----------
    censoring
        A sharp threshold above which the catalog is nearly complete, ready for `TemporalETAS`;
        None if no incompleteness was found, and the other estimates are then NaN.
    evidence
        Twice the gain in log-likelihood over a complete catalog. Above 13.8 counts as found.
    G, H, G_error, H_error
        The curve on which half of the events are detected, with standard errors.
    width
        How gradually detection fades around that curve, in units of magnitude.
    """

    censoring: Censoring | None
    evidence: float
    G: float = math.nan
    H: float = math.nan
    G_error: float = math.nan
    H_error: float = math.nan
    width: float = math.nan

    def __repr__(self) -> str:
        if self.censoring is None:
            return f"No short-term incompleteness found (evidence {self.evidence:.1f})"
        return (
            f"Half detected at G = {self.G:.2f} ± {self.G_error:.2f}, H = {self.H:.2f} ± "
            f"{self.H_error:.2f}, width {self.width:.2f} (evidence {self.evidence:.0f})\n"
            f"Threshold for a fit: G = {self.censoring.G:.2f}, H = {self.H:.2f}, "
            f"b = {self.censoring.b:.2f}"
        )


def estimate_censoring(
    catalog: Catalog, m0: float, *, above: float | None = None, b: float | None = None
) -> Incompleteness:
    """Estimate short-term incompleteness by maximum likelihood of the magnitudes, given the times.

    An event of magnitude m is detected with probability ``Φ((m - m_c(t)) / width)``, with m_c as
    in `Censoring`, and magnitudes otherwise follow the Gutenberg-Richter law. No ETAS parameter
    enters. The censored model needs a sharp threshold, so the one returned lies 1.5 widths above
    m_c(t): too high a threshold costs events, while too low a one leaves a bias.

    Parameters
    ----------
    above
        As in `Censoring`: the least magnitude of a mainshock. By default, the largest event alone.
    b
        The b-value of the returned censoring; by default b-positive, which also resists the
        incompleteness that other events cause.
    """
    require_catalog(catalog)
    events = catalog.select(min_magnitude=m0)
    t, m = events.time, events.magnitude
    mainshocks = Censoring(0.0, 1.0, above=above).detection(events, m0)
    if len(m) < _FEWEST_EVENTS or not len(mainshocks.times) or np.sum(np.diff(m) > 0.25) < 3:
        return Incompleteness(None, 0.0)
    step = magnitude_step(m)
    floor = lowest_reported(m0, step) - step / 2
    excess, reach = m - floor, float(mainshocks.magnitudes.max()) - floor

    def log_likelihood(x: Array) -> float:
        G, H, width, beta = x[0], x[1], math.exp(x[2]), math.exp(x[3])
        # Three units below the threshold, detection is certain for any width.
        curve = Detection(Censoring(G, H), floor - 3, mainshocks.times, mainshocks.magnitudes)
        level = curve.completeness(t) - floor
        log_recorded = np.logaddexp(  # the detected fraction of all magnitudes above the floor
            special.log_ndtr(-level / width),
            (beta * width) ** 2 / 2 - beta * level + special.log_ndtr(level / width - beta * width),
        )
        detected = special.log_ndtr((excess - level) / width)
        return float(np.sum(x[3] - beta * excess + detected - log_recorded))

    log_beta = -math.log(excess.mean())
    starts = [  # incomplete periods from ten seconds to ten days
        np.array([reach - H * log_days, H, math.log(0.2), log_beta])
        for log_days in np.arange(-4, 1.1, 0.5)
        for H in (0.6, 1.0)
    ]
    widths = math.log(max(0.02, step / 2)), math.log(0.5)
    bounds = np.array([(reach - 4, reach + 8), (0.3, 2.5), widths, (-1, 3)])
    start = max(starts, key=log_likelihood)
    best = maximize(with_numerical_gradient(log_likelihood), start, bounds)
    evidence = max(2 * (best.value - len(m) * (log_beta - 1)), 0.0)
    if evidence < _EVIDENCE:
        return Incompleteness(None, evidence)

    free, errors = ~best.on_bound, np.full(4, math.nan)
    variances = np.diag(np.linalg.pinv(best.curvature[np.ix_(free, free)]))
    errors[free] = np.sqrt(np.where(variances > 0, variances, math.nan))
    G, H, width = float(best.x[0]), float(best.x[1]), math.exp(best.x[2])
    b = b_positive(m).b if b is None else b
    censoring = Censoring(G - _MARGIN * width, H, above=above, b=b, step=step)
    return Incompleteness(censoring, evidence, G, H, float(errors[0]), float(errors[1]), width)


def estimate_completeness(catalog: Catalog, m0: float) -> Completeness | None:
    """A table of completeness from the magnitudes, or None if m0 serves throughout.

    The catalog is cut wherever its mean magnitude clearly changes. Each period's m_c is the lowest
    threshold from which its magnitudes follow the Gutenberg-Richter law of b-positive; 0.1 is added
    unless that is m0, since too high a threshold costs events while too low a one leaves a bias.
    The aftermath of large shocks is left out: its losses are those of a `BlindTime`.
    """
    require_catalog(catalog)
    events = catalog.select(min_magnitude=m0)
    events = events.select(outside_aftermaths(events, m0, G=3.5, above=m0 + 1.5))
    t, m = events.time, events.magnitude
    if len(m) < 2 * _SHORTEST or np.sum(np.diff(m) > 0.25) < 10:
        return None
    step = magnitude_step(m)
    lowest = lowest_reported(m0, step)
    edges = [0, *_change_points(m - lowest + max(step / 2, MAGNITUDE_TOLERANCE)), len(m)]
    if len(edges) == 2:
        return None
    b = b_positive(m).b
    periods = [m[first:last] for first, last in itertools.pairwise(edges)]
    # The b-value itself can differ between periods, so a long one is held to its own.
    slopes = [
        b_positive(part, min_difference=0.4).b if len(part) >= _LONG else b for part in periods
    ]
    levels = [_threshold(*pair, lowest, step) for pair in zip(periods, slopes, strict=True)]

    first = catalog.time[0]  # day 0 usually starts the window, unless years have been cut off
    table = [(0 if 0 <= first < (t[-1] - first) / 5 else math.floor(first), levels[0])]
    for edge, (before, after) in zip(edges[1:-1], itertools.pairwise(levels), strict=True):
        # The lower threshold holds only as far as there are events that show it.
        small = np.flatnonzero(m < max(before, after) - MAGNITUDE_TOLERANCE)
        if after < before and (small >= edge).any():
            table.append((math.ceil(t[small[small >= edge][0]]), after))
        elif after > before and (small < edge).any():
            table.append((math.floor(t[small[small < edge][-1]]), after))
    merged: dict[float, float] = {}
    for day, level in table:
        merged[float(day)] = max(level, merged.get(day, level))
    if len(set(merged.values())) == 1:
        return None
    if catalog.origin is None:
        return Completeness(merged)
    return Completeness({catalog.to_dates(day): level for day, level in merged.items()})


def outside_aftermaths(catalog: Catalog, m0: float, *, G: float, above: float) -> Mask:
    """The events at whose times a `Censoring` with H = 1 leaves the catalog complete at m0."""
    detection = Censoring(G=G, H=1.0, above=above).detection(catalog, m0)
    return np.asarray(detection.fraction(catalog.time) == 1)


def change_point(
    excess: Array, *, fewest: tuple[int, int], min_gain: float, min_fall: float = 0.0
) -> int:
    """How many exponential values precede the likeliest change in their mean; 0 if none is clear.

    Parameters
    ----------
    fewest
        The fewest values that may lie before the change, and after it.
    min_gain
        The least gain in log-likelihood, of two means over one, that makes it clear.
    min_fall
        If given, only a fall is looked for, and the mean must fall by more than this factor.
    """
    n = len(excess)
    k, total = np.arange(fewest[0], n - fewest[1] + 1), np.cumsum(excess)
    if not len(k):
        return 0
    before, after = total[k - 1] / k, (total[-1] - total[k - 1]) / (n - k)
    gain = n * np.log(total[-1] / n) - k * np.log(before) - (n - k) * np.log(after)
    best = np.argmax(np.where(before > after, gain, 0) if min_fall else gain)
    return int(k[best]) if gain[best] > min_gain and before[best] > min_fall * after[best] else 0


def _change_points(excess: Array) -> list[int]:
    """Every change of the mean, by binary segmentation: splitting at the likeliest in turn."""
    cut = change_point(excess, fewest=(_SHORTEST, _SHORTEST), min_gain=_CHANGE_GAIN)
    if not cut:
        return []
    return [*_change_points(excess[:cut]), cut, *(cut + i for i in _change_points(excess[cut:]))]


def _threshold(m: Array, b: float, lowest: float, step: float) -> float:
    """The lowest threshold with no clear lack of events in the 0.2 of magnitude above it."""
    width = max(step, 0.1)
    span = width * max(round(0.2 / width), 1)
    share, level = 1 - 10 ** (-b * span), lowest
    while (n := np.sum(m >= level - MAGNITUDE_TOLERANCE)) >= 10:
        found = int(n) - int(np.sum(m >= level + span - MAGNITUDE_TOLERANCE))
        if found >= 0.92 * share * n - 2 * math.sqrt(n * share * (1 - share)):
            break
        level += width
    return round(level + width * (level > lowest), 6)
