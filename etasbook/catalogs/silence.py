"""Stretches of a window that the catalog may not cover. A fit would take them for real quiet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from etasbook.catalogs.catalog import Catalog

_RECENT = 20  # events, whose pace should carry on to the window's end


class Silence(NamedTuple):
    """Its first and last day, and the warning that it calls for."""

    since: float
    until: float
    warning: str


def find_silence(catalog: Catalog, start: float, end: float) -> Silence | None:
    """A gap out of all proportion to the others. Events of any size or place show coverage.

    It closes the window, and is longer than the last 20 events took. Or it fills a tenth of the
    window and is ten times the third longest, so that a second such gap does not hide it; but the
    calm between an earlier event and a mainshock is no gap.
    """
    inside = (catalog.time >= start) & (catalog.time <= end)
    times = catalog.time[inside]
    if len(times) <= _RECENT:
        return None
    edges = np.concatenate([[start], times, [end]])
    gaps, i = np.diff(edges), len(times)
    if not (gaps[i] > times[-1] - times[-1 - _RECENT] > 0 and catalog.time[-1] <= end):
        i = int(gaps.argmax())
        wait = times[catalog.magnitude[inside].argmax()] - edges[i + 1]
        is_calm = catalog.time[0] <= edges[i] and 0 <= wait < gaps[i] / 20
        if is_calm or gaps[i] <= max((end - start) / 10, 10 * np.partition(gaps, -3)[-3]):
            return None
    since, until = edges[i : i + 2].tolist()
    return Silence(
        since,
        until,
        f"there is no event from {catalog.format_time(since)} to {catalog.format_time(until)}, and "
        "the fit takes that for real quiet: check for a wrong date, a gap in recording, or a "
        "window that reaches beyond the catalog",
    )
