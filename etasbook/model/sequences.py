"""Sequences simulated from a model, and which of their events a network would record."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from etasbook._progress import tick
from etasbook._types import Array, Indices, Mask
from etasbook.detection.rule import Recording
from etasbook.errors import TooManyEvents
from etasbook.magnitudes import MagnitudeLaw

#: The rows of an array of events. The temporal model has the first two.
COLUMNS = ("time", "magnitude", "longitude", "latitude")


@dataclass(eq=False)
class Cascade:
    """One run of a model's simulator.

    Attributes
    ----------
    events, capped
        The new events with their true magnitudes, and whether the cap on their number was reached.
    params, law, mu
        What they were simulated from: the parameters, the magnitudes and the background's rate.
    """

    events: Array
    capped: bool
    params: Any
    law: MagnitudeLaw
    mu: float


@dataclass(frozen=True, eq=False)
class Sequences:
    """All events of some cascades, as the columns of `events`, with their magnitudes rounded.

    `owner` and `recorded` have an entry for each event, and the others one for each sequence.
    """

    events: Array
    owner: Indices
    recorded: Mask
    capped: Mask
    draws: list[Any]
    laws: list[MagnitudeLaw]
    mu: Array

    @property
    def b(self) -> Array:
        """Each sequence's b-value."""
        return np.array([law.b for law in self.laws])


def record(
    cascades: Iterable[Cascade], given: Array, recording: Recording, *, ahead: bool
) -> Sequences:
    """Round and censor the cascades that followed some given events. Every event has triggered."""
    runs, recorded = [], []
    for run in cascades:
        reported = run.law.reported(run.events[1])
        recorded.append(recording.records(given, run.events, reported, run.params, ahead=ahead))
        run.events[1] = reported
        runs.append(run)
        tick()
    return Sequences(
        events=np.hstack([run.events for run in runs]),
        owner=np.repeat(np.arange(len(runs)), [len(seen) for seen in recorded]),
        recorded=np.concatenate(recorded),
        capped=np.array([run.capped for run in runs]),
        draws=[run.params for run in runs],
        laws=[run.law for run in runs],
        mu=np.array([run.mu for run in runs]),
    )


def refuse_runaway(capped: bool, max_events: int) -> None:
    """Raise `TooManyEvents` if a simulation reached its cap."""
    if capped:
        raise TooManyEvents(
            f"the simulation passed {max_events:,} events; is the model supercritical? Check the "
            "branching ratio, or raise max_events"
        )
