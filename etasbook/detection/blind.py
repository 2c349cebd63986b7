"""Incompleteness that depends on the rate: a network is blind for a while after every event."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.window import Window
from etasbook.detection.completeness import Completeness
from etasbook.detection.rule import Rule
from etasbook.errors import Caution, EtasError
from etasbook.magnitudes import check_b

SECONDS_PER_DAY = 86_400.0


@dataclass(frozen=True)
class BlindTime(Rule):
    """An event is lost if a larger one came less than a blind time T before it (Hainzl 2021).

    Where events above m0 occur at the rate R, those recorded above magnitude m have the rate
    ``(1 - exp(-T R 10^(-b (m - m0)))) / T``, which never passes 1/T. `TemporalETAS` fits T and b
    with its other parameters, to times and magnitudes together, and drops no event.

    Parameters
    ----------
    seconds, b
        The blind time and the b-value. A model estimates whichever is not given.
    completeness
        A threshold that also changes over the years.
    unseen_parents
        Whether the events that were lost trigger too.

    Examples
    --------
    >>> minutes = np.array([0.0, 1.0, 2.5, 3.0])
    >>> BlindTime(120).records(minutes / 1440, [4.0, 3.5, 3.0, 3.6], m0=3).tolist()
    [True, False, False, True]
    """

    seconds: float | None = None
    _: KW_ONLY
    b: float | None = None
    completeness: Completeness | None = None
    unseen_parents: bool = True

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 < self.seconds <= SECONDS_PER_DAY:
            raise EtasError(f"a blind time must be from 0 to 86,400 seconds, not {self.seconds:g}")
        check_b(self.b)
        if not isinstance(self.completeness, Completeness | None):
            raise EtasError("a blind time's completeness must be a table made by Completeness")

    @property
    def threshold(self) -> Completeness | None:
        return self.completeness

    periods = threshold

    @property
    def parameters(self) -> dict[str, float | None]:
        return {"blind_time": self.seconds, "b": self.b}

    def at(self, values: Mapping[str, float]) -> BlindTime:
        return replace(self, seconds=values["blind_time"], b=values["b"])

    def settled(self, window: Window, b: float | None) -> BlindTime:
        table = self.completeness and self.completeness.settled(window, b)
        return replace(self, b=b or self.b, completeness=table)

    def cautions(self, window: Window) -> list[Caution]:
        return self.completeness.cautions(window) if self.completeness else []

    def on(self, catalog: Catalog) -> BlindTime:
        """The same rule, with any dates turned into this catalog's days."""
        return replace(self, completeness=self.completeness and self.completeness.on(catalog))

    def records(self, time: ArrayLike, magnitude: ArrayLike, m0: float) -> Mask:
        """Which of these events, in time order, are recorded. A lost event still hides others."""
        t, m = np.asarray(time, float), np.asarray(magnitude, float)
        seen = ~self.hidden(t, m)
        return seen if self.completeness is None else seen & self.completeness.records(t, m, m0)

    def hidden(self, time: Array, magnitude: Array) -> Mask:
        if self.seconds is None:
            raise EtasError(
                "only TemporalETAS estimates a blind time; to delete events give one, as in "
                "BlindTime(120)"
            )
        lost = np.zeros(len(time), bool)
        undecided, back = np.arange(1, len(time)), 1
        while len(undecided):  # look one event further back, for those still within reach
            lag = time[undecided] - time[undecided - back]
            near = lag < self.seconds / SECONDS_PER_DAY
            hidden = near & (lag > 0) & (magnitude[undecided - back] > magnitude[undecided])
            lost[undecided[hidden]] = True
            undecided, back = undecided[near & ~hidden & (undecided > back)], back + 1
        return lost

    def to_dict(self) -> dict[str, Any]:
        table = self.completeness.to_dict() if self.completeness else {}
        return {"rule": "blind", "completeness": table.get("completeness")}

    def flags(self) -> dict[str, str]:
        table = self.completeness.flags() if self.completeness else {}
        return table | {"blind time": "--censor blind"}

    def __str__(self) -> str:
        length = "fitted" if self.seconds is None else f"{self.seconds:.3g} s"
        return f"Blind time: {length}" + (f". {self.completeness}" if self.completeness else "")
