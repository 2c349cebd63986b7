"""Maps in true proportions, with coordinates and a scale bar. They need no download."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.plots.style import COLORS, axes
from etasbook.spacetime.geometry import KM_PER_DEGREE, outline, wrap

__all__ = ["epicenters", "frame", "rates"]


def frame(region: RegionLike, *, margin: float = 0.0, ax: Axes | None = None) -> Axes:
    """An empty map of a region, true to scale at its middle latitude.

    Parameters
    ----------
    margin
        Space around the region, as a fraction of its size.
    """
    ax, shape = axes(ax), as_region(region)
    west, east, south, north = shape.bounds
    squeeze = math.cos(math.radians((south + north) / 2))
    dx, dy = margin * (east - west), margin * (north - south)
    ax.set(xlim=(west - dx, east + dx), ylim=(south - dy, north + dy), aspect=1 / squeeze)
    ax.spines[:].set_visible(True)
    ax.plot(*outline(shape).T, color="black", linewidth=0.6, zorder=4)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees(float(wrap(x)), "WE")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "SN")))
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))

    across = (east - west + 2 * dx) * KM_PER_DEGREE * squeeze
    decade = 10.0 ** math.floor(math.log10(across / 3))
    km = max(n * decade for n in (1, 2, 5) if n * decade <= across / 3 * 1.000001)
    style: dict[str, Any] = {"transform": ax.transAxes, "color": "black", "zorder": 6}
    ax.plot([0.05, 0.05 + km / across], [0.04] * 2, solid_capstyle="butt", gid="scale", **style)
    plate = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
    ax.text(0.05, 0.055, f"{km:g} km", va="bottom", fontsize="small", bbox=plate, **style)
    return ax


def epicenters(
    catalog: Catalog, *, size: float = 3.0, m0: float | None = None, ax: Axes, **style: Any
) -> Axes:
    """Add a catalog's epicenters to a `frame`, larger for larger magnitudes.

    Parameters
    ----------
    size, m0
        The area of the symbol, in points², at the magnitude m0 (by default the smallest).
    style
        Passed to `matplotlib.axes.Axes.scatter`.
    """
    m = catalog.magnitude
    areas = size * 3.0 ** (m - (m.min(initial=np.inf) if m0 is None else m0))
    if not {"c", "color", "facecolors"} & set(style):
        style = {"color": COLORS["data"], "alpha": 0.6, **style}
    x = wrap(catalog.longitude, float(np.mean(ax.get_xlim())))
    ax.scatter(x, catalog.latitude, areas, **{"linewidths": 0, "zorder": 3, **style})
    return ax


def rates(
    longitude: ArrayLike,
    latitude: ArrayLike,
    values: ArrayLike,
    *,
    label: str | None,
    limits: tuple[float, float] | None = None,
    ax: Axes,
) -> Axes:
    """Color a `frame` by positive values on a grid, on a logarithmic scale.

    Parameters
    ----------
    longitude, latitude
        The cells' edges or centers.
    values
        One row per latitude.
    label
        Of the color bar; None for no bar.
    limits
        The ends of the scale; by default the four decades below the largest value.
    """
    shown = np.ma.masked_less_equal(np.nan_to_num(values), 0)
    top = float(shown.max()) if shown.count() else 1.0
    x = np.unwrap(np.asarray(longitude, float), period=360)
    x = x + wrap(x.mean(), float(np.mean(ax.get_xlim()))) - x.mean()
    norm = LogNorm(*(limits or (top / 1e4, top)))
    mesh = ax.pcolormesh(x, np.asarray(latitude), shown, norm=norm, cmap="YlOrRd", rasterized=True)
    if label is not None:
        ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label, extend="min")
    return ax


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else sides[int(value > 0)])
