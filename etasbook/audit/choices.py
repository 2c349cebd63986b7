"""A threshold and a window for a catalog whose owner gave none."""

import math

import numpy as np

from etasbook._types import Mask
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.catalogs.window import find_silence
from etasbook.detection.incompleteness import change_point, outside_aftermaths
from etasbook.magnitudes import magnitude_step, threshold_warnings

_MARGIN = 0.2  # the usual addition to the fullest bin, which errs low
_ENOUGH = 50  # magnitudes, for their histogram to have a shape
_STRAYS = 3  # events; so few, far from all the others, have wrong dates or stand for a lost record
_FEWEST = (25, 201)  # events in an early era, and after it
_FALL = 1.4  # of mean magnitudes above m0, early to late; b itself seldom varies so much
_ERA_GAIN = 15.0  # in log-likelihood
_STRAY = "the {} event, but for strays that are far {}: check their dates"


def propose_threshold(catalog: Catalog) -> tuple[float, str]:
    """m0, and the reason for it.

    Events soon after large ones are left out of the histogram: a shortage of small ones there is
    corrected by censoring, and is no reason to raise the threshold for the whole window.
    """
    step = magnitude_step(catalog.magnitude)
    width = max(step, 0.1)
    least = float(catalog.magnitude.min())
    lowest = _round(width * math.floor((least + MAGNITUDE_TOLERANCE) / width))
    if len(catalog) < _ENOUGH:
        return lowest, "the smallest magnitude, as there are too few events to judge completeness"
    calm = _calm(catalog, float(np.median(catalog.magnitude)))
    m = catalog.magnitude[calm] if calm.sum() >= 4 * _ENOUGH else catalog.magnitude
    counts = np.bincount(((m - lowest + MAGNITUDE_TOLERANCE) // width).astype(int))
    # Of bins that only chance separates from the fullest, take the first.
    peak = int(np.argmax(counts >= counts.max() - 1.5 * math.sqrt(counts.max())))
    fullest = _round(lowest + width * peak)
    if counts[:peak].sum() <= 0.02 * counts[peak] and not threshold_warnings(m, fullest):
        return fullest, "the magnitude at which the catalog has been cut, and it looks complete"
    m0 = _round(fullest + width * math.ceil(_MARGIN / width - 1e-9))
    return m0, f"the most common magnitude, {fullest:g}, plus a margin for events missed near it"


def first_day(catalog: Catalog, m0: float) -> tuple[float, str]:
    """That of the first event that is no stray, and the reason for it."""
    events = catalog.select(min_magnitude=m0)
    begin = float(_without_strays(events).time[0])
    reason = "the first event" if begin == events.time[0] else _STRAY.format("first", "earlier")
    return begin, reason


def propose_start(catalog: Catalog, m0: float) -> tuple[float, str]:
    """The first day for a fit with one threshold throughout, and the reason for it.

    It is that of the first event, unless that is a stray or an early era lacks the small events of
    later years. The era ends where two exponential laws of magnitude, before and after, fit best.
    """
    begin, reason = first_day(catalog, m0)
    events = catalog.select(start=begin, min_magnitude=m0)
    calm = _calm(events, m0)
    time = events.time[calm]
    excess = events.magnitude[calm] - m0 + max(magnitude_step(events.magnitude), 0.01) / 2
    first = 0
    while cut := change_point(excess[first:], fewest=_FEWEST, min_gain=_ERA_GAIN, min_fall=_FALL):
        first += cut
    if not first:
        return begin, reason
    return float(time[first]), "earlier years lack small events, and serve only as history"


def propose_end(catalog: Catalog, m0: float) -> tuple[float, str]:
    """The window's last day, and the reason for it: that of the last event that is no stray."""
    events = catalog.select(min_magnitude=m0)
    end = float(_without_strays(events).time[-1])
    return end, "the last event" if end == events.time[-1] else _STRAY.format("last", "later")


def _without_strays(events: Catalog) -> Catalog:
    """All but the few events that a long silence parts from the rest."""
    while silence := find_silence(events, events.time[0], events.time[-1]):
        before = events.time <= silence.since
        rest = before if before.mean() > 0.5 else ~before
        if np.sum(~rest) > _STRAYS:
            break
        events = events.select(rest)
    return events


def _calm(catalog: Catalog, m0: float) -> Mask:
    """Events outside a generous allowance for short-term incompleteness: 10 days at m0 + 4."""
    return outside_aftermaths(catalog, m0, G=3.0, above=m0 + 2)


def _round(magnitude: float) -> float:
    return round(magnitude, 6) + 0.0
