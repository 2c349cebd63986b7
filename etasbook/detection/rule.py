"""What every detection rule offers, and a rule bound to the events of a window."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.window import Window, require_catalog
from etasbook.errors import Caution, EtasError

if TYPE_CHECKING:
    from etasbook.detection.censoring import Detection


class Rule(ABC):
    """Which earthquakes a network records.

    A rule has up to two parts. Its `threshold` is a magnitude of completeness m_c(t), below which
    a model drops events. Its `parameters` describe losses that a model fits, and drops nothing for.
    """

    b: float | None
    unseen_parents: bool | None

    @property
    def threshold(self) -> Any:
        """The part that has a ``detection``, which gives m_c(t); or None."""
        return self

    @property
    def periods(self) -> Any:
        """The part that is a table of completeness, or None."""
        return None

    @property
    def parameters(self) -> dict[str, float | None]:
        """What the rule adds to a model's parameters, each with its value if that is given."""
        return {}

    def at(self, values: Mapping[str, float]) -> Rule:
        """The rule with these values of its `parameters`."""
        return self

    def apply(self, catalog: Catalog, m0: float) -> Catalog:
        """The events that would have been recorded."""
        require_catalog(catalog)
        rule = self.on(catalog) if self.periods else self  # a table's dates become days
        return catalog.select(rule.records(catalog.time, catalog.magnitude, m0))

    def hidden(self, time: Array, magnitude: Array) -> Mask:
        """Which of these events, in time order, are lost although they reach the threshold."""
        return np.zeros(len(time), bool)

    def cautions(self, window: Window) -> list[Caution]:
        """What the rule has to assume in this window."""
        return []

    @abstractmethod
    def settled(self, window: Window, b: float | None) -> Rule:
        """The rule with the window's days and rounding, and with this b-value if one is given."""

    @abstractmethod
    def on(self, catalog: Catalog) -> Rule:
        """The rule for events that follow this catalog's."""

    @abstractmethod
    def records(self, time: ArrayLike, magnitude: ArrayLike, m0: float) -> Mask:
        """Which of these events, in time order, are recorded."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The rule as a command's JSON gives it."""

    @abstractmethod
    def flags(self) -> dict[str, str]:
        """For each part of the rule, its name and the flags of ``etasbook fit`` that ask for it."""


def exact(value: float) -> str:
    """A number as a flag takes it, with no digit lost."""
    return repr(float(value)).removesuffix(".0")


class Recording:
    """A rule, or none, bound to a window: its rounding, b-value, dates and mainshocks are fixed.

    Fits, simulations and scores ask this object, and never which kind of rule it holds.

    Attributes
    ----------
    window
        The events that it is bound to.
    rule, b, parameters
        The settled rule, its b-value and its parameters; None or empty if there is no such thing.
    threshold, detection
        The part of the rule that drops events, and its m_c(t) and π(t); None if none is dropped.
    unseen_parents
        Whether the events below m_c(t) trigger.
    """

    def __init__(self, rule: Rule | None, window: Window, b: float | None) -> None:
        if not isinstance(rule, Rule | None):
            raise EtasError(f"censoring must be a rule such as Censoring, not {rule!r}")
        self.window, self.rule = window, rule and rule.settled(window, b)
        self.b = self.rule.b if self.rule else None
        self.parameters = self.rule.parameters if self.rule else {}
        self.threshold = self.rule.threshold if self.rule else None
        self.detection: Detection | None = None
        self.unseen_parents = self._censors_background = False
        if self.threshold is not None:
            events = window.uncensored
            self.detection = self.threshold.among(events.time, events.magnitude, window.lowest)
            self.unseen_parents = self.threshold.unseen_parents in (True, None)
            self._censors_background = self.threshold.censor_background

    def with_b(self, b: float) -> Recording:
        """The same m_c(t), with the fraction recorded following another b-value."""
        other = copy.copy(self)
        if self.detection is not None:
            other.detection = copy.copy(self.detection)
            other.b = other.detection.b = b
        return other

    def fraction(self, t: Array) -> Array:
        """π(t), the fraction of the events above m0 that reach m_c(t)."""
        return np.ones(len(t)) if self.detection is None else self.detection.fraction(t)

    def depth(self, t: Array) -> Array:
        """How far m_c(t) lies above the threshold."""
        return -np.log10(self.fraction(t)) / (self.detection.b if self.detection else 1.0)

    def background_fraction(self, t: Array) -> Array:
        """The factor on the background's rate."""
        return self.fraction(t) if self._censors_background else np.ones(len(t))

    def exposures(self, points: Array) -> Array:
        """The integral of that factor between successive points."""
        if self.detection is not None and self._censors_background:
            return self.detection.exposure(points[:-1], points[1:])
        return np.diff(points)

    def unseen_productivity(self, depth: Array, alpha: float) -> tuple[Array, Array]:
        """What unseen parents add to the productivity of recorded events, and its slope in alpha.

        An event recorded with probability π stands for 1/π events. Those of them that lie less than
        `depth` above the least true magnitude add ``∫ β exp((alpha - β) x) dx`` each.
        """
        window, beta = self.window, (self.detection.b if self.detection else 1.0) * math.log(10)
        floor, y = window.lowest - window.step / 2 - window.m0, (alpha - beta) * depth
        size = beta * depth * np.exp(beta * depth + alpha * floor)
        added = size * special.exprel(y)
        return added, size * depth * special.hyp1f1(2, 3, y) / 2 + added * floor

    def reaches(self, t: Array, magnitude: Array) -> Mask:
        """Which of these events, which follow the window and may be mainshocks, reach m_c(t)."""
        if self.detection is None:
            return np.ones(len(t), bool)
        return self.detection.after(t, magnitude).records(t, magnitude)

    def records(
        self, given: Array, new: Array, reported: Array, params: Any, *, ahead: bool
    ) -> Mask:
        """Which events of a simulation the network would record.

        Parameters
        ----------
        given, new
            The events that the simulation started from, and its own. Their first rows are the time
            and the true magnitude.
        reported
            The new magnitudes, rounded. These are held against m_c(t); but of two events that are
            alike once rounded, the larger still hides the other.
        ahead
            Whether the simulation follows the window, whose mainshocks then stand, or repeats it.
        """
        n = new.shape[1]
        if self.rule is None or not n:
            return np.ones(n, bool)
        t, true = np.hstack([given[:2], new[:2]])
        listed, seen = np.append(given[1], reported), np.ones(len(t), bool)
        order = np.flatnonzero(t >= new[0].min() - 1) if ahead else np.arange(len(t))
        order = order[np.argsort(t[order], kind="stable")]  # no event hides another for over a day
        if ahead:
            later = t > self.window.end
            seen[later] = self.reaches(t[later], listed[later])
        elif self.threshold is not None:
            detection = self.threshold.among(t[order], listed[order], self.window.lowest)
            seen = detection.records(t, listed)
        seen[order] &= ~self.rule.at(vars(params)).hidden(t[order], true[order])
        return seen[-n:]
