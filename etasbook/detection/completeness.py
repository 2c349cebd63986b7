"""Completeness that changes over the years, as a network grows."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog, to_timestamp
from etasbook.catalogs.window import Window
from etasbook.detection.censoring import Detection
from etasbook.detection.rule import Rule, exact
from etasbook.errors import Caution, EtasError
from etasbook.magnitudes import b_value, check_b, check_step, lowest_reported, magnitude_step


@dataclass(frozen=True)
class Completeness(Rule):
    """A table of the magnitude m_c from which a catalog is complete, period by period.

    Events below m_c are dropped, and a fraction ``π = 10^(-b (m_c - m0))`` of those above m0
    remains. A long catalog then keeps its small recent events and its large early ones.

    Parameters
    ----------
    table
        The date or day on which each period starts, and its m_c: a dict, or pairs. The first
        m_c also holds before its date, and the last holds forever.
    b
        The b-value, which turns m_c into π; by default that of the events above their m_c.
    step
        The step to which magnitudes are rounded; by default detected.
    unseen_parents
        Whether the events below m_c trigger too. By default they do in the temporal model; the
        space-time model has none.

    Examples
    --------
    >>> print(Completeness({"1980-01-01": 3.5, "2005-04-16": 2.5}))
    Completeness: M3.5 from 1980-01-01, M2.5 from 2005-04-16
    """

    table: Any
    _: KW_ONLY
    b: float | None = None
    step: float | None = None
    unseen_parents: bool | None = None

    censor_background = True

    def __post_init__(self) -> None:
        given = self.table.items() if isinstance(self.table, Mapping) else self.table
        try:
            rows = [(_plain(when), float(level)) for when, level in given]
            rows.sort(key=lambda row: row[0])
        except EtasError:
            raise
        except (TypeError, ValueError):
            rows = []
        if not rows or not all(math.isfinite(level) for _, level in rows):
            raise EtasError(
                "a table of completeness gives a magnitude for each of its dates, or of its days, "
                "such as {'1980-01-01': 3.5, '2005-04-16': 2.5}"
            )
        if len(dict(rows)) < len(rows):
            raise EtasError("a table of completeness cannot list one time twice")
        check_b(self.b)
        check_step(self.step)
        object.__setattr__(self, "table", tuple(rows))

    @property
    def periods(self) -> Completeness:
        return self

    def on(self, catalog: Catalog) -> Completeness:
        """The same rule, with any dates turned into this catalog's days."""
        return replace(self, table=[(catalog.to_days(when), level) for when, level in self.table])

    def level(self, time: ArrayLike) -> Array:
        """m_c on these days. A period includes its first instant."""
        starts, levels = zip(*self.table, strict=True)
        if isinstance(starts[0], str):
            raise EtasError("this table has dates: .on(catalog) turns them into a catalog's days")
        return np.array(levels)[np.searchsorted(starts[1:], np.asarray(time), side="right")]

    def records(self, time: ArrayLike, magnitude: ArrayLike, m0: float) -> Mask:
        """Which of these events are recorded."""
        return np.asarray(magnitude) >= self.level(time) - MAGNITUDE_TOLERANCE

    def detection(self, catalog: Catalog, m0: float) -> StepDetection:
        """m_c(t) and π(t) in this catalog's days."""
        events = self.apply(catalog, m0).select(min_magnitude=m0)
        rule = self._completed(events, m0, magnitude_step(events.magnitude), None)
        return rule.among(events.time, events.magnitude, m0)

    def among(self, t: Array, m: Array, m0: float) -> StepDetection:
        """`detection` for a settled rule, which owes nothing to the events."""
        step = self.step or 0.0
        table = [(day, lowest_reported(max(level, m0), step)) for day, level in self.table]
        return StepDetection(table, lowest_reported(m0, step), self.b or 1.0)

    def settled(self, window: Window, b: float | None) -> Completeness:
        return self._completed(self.apply(window.uncensored, window.m0), window.m0, window.step, b)

    def _completed(self, events: Catalog, m0: float, step: float, b: float | None) -> Completeness:
        """The rule in the days of these recorded events, and with their b-value if it has none."""
        rule = replace(self.on(events), step=step if self.step is None else self.step)
        if not (b := b or self.b):
            level = rule.among(events.time, events.magnitude, m0).completeness(events.time)
            b = b_value(events.magnitude - level, 0.0, step=rule.step).b
        return replace(rule, b=b)

    def cautions(self, window: Window) -> list[Caution]:
        first, level = self.on(window.catalog).table[0]
        text = (
            f"the window starts before the table of completeness does, and M{level:g} is "
            f"assumed until {window.catalog.format_time(first)} too"
        )
        return [Caution("table", text)] if window.start < first else []

    def to_dict(self) -> dict[str, Any]:
        rows = [{"start": when, "magnitude": level} for when, level in self.table]
        return {"rule": "completeness", "completeness": rows}

    def flags(self) -> dict[str, str]:
        rows = (f"{t if isinstance(t, str) else exact(t)}:{exact(m)}" for t, m in self.table)
        return {"completeness table": f"--completeness {','.join(rows)}"}

    def __str__(self) -> str:
        periods = (
            f"M{level:g} from {when if isinstance(when, str) else f'day {when:g}'}"
            for when, level in self.table
        )
        return "Completeness: " + ", ".join(periods)


def _plain(when: Any) -> float | str:
    """A day as it is, and a date as ISO text in UTC, which sorts in time order."""
    if isinstance(when, int) and 1900 <= when <= 2100:
        raise EtasError(f"{when} could be a year or a day: write '{when}-01-01' or {when}.0")
    if isinstance(when, numbers.Real) and math.isfinite(when):
        return float(when)
    return str(to_timestamp(when).tz_localize(None).isoformat()).removesuffix("T00:00:00")


class StepDetection(Detection):
    """A `Completeness` in a catalog's days. Its `times` are those at which m_c changes."""

    def __init__(self, table: list[tuple[float, float]], m0: float, b: float) -> None:
        self._m0, self.b, self._H, self._step = m0, b, 0.0, 0.0
        starts, self._floors = np.array(table).T
        self.times = starts[1:]
        # A period includes its first instant, and no mainshock rules any.
        self._edges = np.append(-np.inf, np.nextafter(self.times, -np.inf))
        self._origins, self._spans = np.full(len(starts), -np.inf), np.ones(len(starts))

    def after(self, t: Array, m: Array) -> StepDetection:
        return self
