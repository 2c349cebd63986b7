"""An aftershock forecast in words: its sentences, its printed table and its warnings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from etasbook._words import chance, counted, elapsed
from etasbook.magnitudes import threshold_warnings

if TYPE_CHECKING:
    from etasbook.aftershock.outlook import Outlook

SPANS = {1.0: "day", 7.0: "week", 30.0: "month", 365.0: "year"}
NOTICE = (
    "This forecast is for teaching and research, not for decisions about safety. "
    "For those, follow the responsible agency."
)


def span(days: float) -> str:
    """A length of time, to follow "the next"."""
    return SPANS.get(days) or elapsed(days)


def blocks(outlook: Outlook) -> list[str | pd.DataFrame]:
    """The forecast as it is displayed: paragraphs and tables."""
    sequence, table = outlook.sequence, outlook.table()
    title = (
        f"Aftershock forecast issued at {sequence.events.format_time(sequence.at)}, "
        f"{elapsed(sequence.at - sequence.time)} after the mainshock, "
        f"from {counted(sequence.n_aftershocks, 'aftershock')}"
    )
    cells = [f"{chance(r.probability)} ({r.lower:,}-{r.upper:,})" for r in table.itertuples()]
    parts: list[str | pd.DataFrame] = [
        "\n".join([title, *sequence.choices]),
        "\n".join(sentences(outlook)),
        "The chance of one or more, and the 95% range of the number, within the next",
        _grid(table, cells),
    ]
    if len(check := outlook.check()):
        marks = [f"{r.observed:,}{'' if r.held else '*'}" for r in check.itertuples()]
        parts += ["What the catalog went on to record (* outside the range)", _grid(check, marks)]
    return [*parts, "\n".join([*(f"Warning: {text}" for text in outlook.warnings), NOTICE])]


def sentences(outlook: Outlook) -> list[str]:
    """The forecast's main points in plain words."""
    sequence, table = outlook.sequence, outlook.table()
    spans = table["days"].unique()
    week = table[table["days"] == (7.0 if 7.0 in spans else spans[-1])]
    first, when = week.iloc[0], span(week["days"].iloc[0])
    lines = [
        f"In the next {when}, expect {first['lower']:,.0f} to {first['upper']:,.0f} events of "
        f"M{first['magnitude']:.3g} or more, with a median of {first['median']:,.0f}."
    ]
    strong = week[week["magnitude"].between(first["magnitude"] + 0.01, sequence.magnitude - 0.5)]
    if len(strong):
        row = strong.iloc[-1]
        lines.append(
            f"The chance of an M{row['magnitude']:.3g} or more in that {when} is "
            f"{chance(row['probability'])}."
        )
    larger = ", ".join(f"{chance(outlook.larger(days))} in the next {span(days)}" for days in spans)
    lines.append(f"The chance of a shock larger than M{sequence.magnitude:.3g} is {larger}.")
    if first["magnitude"] < sequence.m0:
        lines.append(f"Numbers below M{sequence.m0:.3g} are extrapolated from the b-value.")
    return lines


def _grid(rows: pd.DataFrame, cells: list[str]) -> pd.DataFrame:
    grid = rows.assign(cell=cells).pivot(index="magnitude", columns="days", values="cell")
    grid = grid.rename(index=lambda m: f"M{m:.3g}+", columns=span)
    return grid.rename_axis(index=None, columns=None)


def cautions(outlook: Outlook, capped: float) -> Iterator[str]:
    """Reasons to doubt a forecast, of which the share `capped` of the futures was cut short."""
    sequence, events = outlook.sequence, outlook.sequence.events
    since = events.select(start=sequence.time)
    if (largest := since.magnitude.max()) > sequence.magnitude:
        when = since.format_time(since.time[since.magnitude.argmax()])
        yield (
            f"the M{largest:.3g} at {when} has outgrown the mainshock; the forecast follows it, "
            "but name it as the mainshock to get its own zone and chance of a larger shock"
        )
    if sequence.magnitude < 5.5 or ("depth" in since and since.depth[0] > 50):
        yield "the forecast was tested only on mainshocks of M5.5 or more, at most 50 km deep"
    if sequence.at - sequence.time > 365:
        yield (
            "the mainshock is over a year old; this forecast knows nothing of the zone's long-term "
            "hazard, which may be greater"
        )
    silence = sequence.at - sequence.end
    if silence > (sequence.at - sequence.time) / 2 and sequence.m0 < sequence.magnitude - 1:
        yield (
            f"the catalog ends {elapsed(silence)} before the forecast's time, which is taken "
            "for quiet; if the catalog is out of date, the forecast is too low"
        )
    calm = (events.time < sequence.time) | (events.time > sequence.time + 7)
    yield from threshold_warnings(events.magnitude[calm], sequence.m0)
    if not 0.6 <= (b := outlook.draws["b"].median()) <= 1.6:
        yield (
            f"the forecast rests on an implausible b-value of {b:.2f}; check the threshold, "
            "and whether the catalog mixes scales of magnitude"
        )
    if outlook.larger(min(7.0, outlook.days)) > 0.25 or outlook.larger(outlook.days) > 0.5:
        yield (
            "the chance of a larger shock is far above the usual few percent; "
            "this may be a swarm, or a sequence of a larger event"
        )
    if not outlook.converged:
        yield "the events fit no parameters that the prior allows, so the ranges are not reliable"
    if capped > 0.1:
        yield (
            f"in {capped:.0%} of the simulated sequences the cascade ran away and was stopped, so "
            f"the upper limits for the next {span(outlook.days)} mean little"
        )
