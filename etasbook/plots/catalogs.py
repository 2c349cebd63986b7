"""Figures of a catalog's times and magnitudes."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from etasbook.catalogs.catalog import Catalog
from etasbook.magnitudes import b_value
from etasbook.plots.style import COLORS, axes


class _DateTicks(ticker.Locator):
    """Round dates, as days since an origin that lies `zero` days after matplotlib's own."""

    def __init__(self, zero: float) -> None:
        self.zero = zero
        self.rounded = dates.AutoDateLocator(minticks=3, maxticks=7)

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        ends = dates.num2date(np.sort(self.axis.get_view_interval()) + self.zero)
        return list(np.asarray(self.rounded.tick_values(*ends)) - self.zero)


class _DateLabels(ticker.Formatter):
    def __init__(self, ticks: _DateTicks) -> None:
        self.zero, self.concise = ticks.zero, dates.ConciseDateFormatter(ticks.rounded)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(x + self.zero):%Y-%m-%d %H:%M}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return self.concise.format_ticks([x + self.zero for x in values])

    def get_offset(self) -> str:
        return self.concise.get_offset()


def time_axis(ax: Axes, catalog: Catalog) -> Axes:
    """Label the horizontal axis with dates, if the catalog has them. The data stay in days."""
    if catalog.origin is None:
        ax.set(xlabel="Time (days)")
    else:
        ticks = _DateTicks(float(dates.date2num(catalog.origin.to_pydatetime(warn=False))))
        ax.xaxis.set(major_locator=ticks, major_formatter=_DateLabels(ticks), label_text="Date")
    return ax


def events(
    catalog: Catalog,
    *,
    by: Literal["time", "order"] = "time",
    color: str = COLORS["data"],
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Magnitude against time, or against the events' order, which spreads out dense sequences."""
    ax = axes(ax)
    x = catalog.time if by == "time" else np.arange(1, len(catalog) + 1)
    size = (4 if len(catalog) > 100 else 16) * 1.9 ** (
        catalog.magnitude - catalog.magnitude.min(initial=10)
    )
    ax.scatter(x, catalog.magnitude, size, color, alpha=0.6, lw=0, label=label, rasterized=True)
    ax.set(xlabel="Event number", ylabel="Magnitude")
    return time_axis(ax, catalog) if by == "time" else ax


def staircase(
    catalog: Catalog,
    *,
    color: str = COLORS["data"],
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The running count of events against time."""
    ax = axes(ax)
    ax.step(catalog.time, np.arange(1, len(catalog) + 1), where="post", color=color, label=label)
    ax.set(ylabel="Events so far")
    return time_axis(ax, catalog)


def frequency(magnitudes: ArrayLike, *, m0: float | None = None, ax: Axes | None = None) -> Axes:
    """Counts per 0.1 of magnitude and at or above each magnitude, with the law fitted above m0."""
    ax, m = axes(ax), np.asarray(magnitudes, float)
    tenths, counts = np.unique(np.floor(10 * m + 0.5 + 1e-5), return_counts=True)
    levels, ties = np.unique(m.round(5), return_counts=True)
    above = np.cumsum(ties[::-1])[::-1]
    ax.semilogy(levels, above, "o", ms=3, color=COLORS["truth"], label="at or above")
    ax.semilogy(tenths / 10, counts, "s", ms=3, mfc="none", color=COLORS["data"], label="per 0.1")
    if m0 is not None:
        fit, ends = b_value(m, m0), np.array([m0, m.max()])
        label = f"b = {fit.b:.2f} ± {fit.error:.2f} from M {m0:g}"
        ax.plot(ends, fit.n * 10 ** (-fit.b * (ends - m0)), color=COLORS["corrected"], label=label)
    ax.set(xlabel="Magnitude", ylabel="Number of events", ylim=(0.5, None))
    ax.legend()
    return ax
