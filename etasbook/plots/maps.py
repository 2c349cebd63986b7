"""Maps in true proportions, with coasts, borders and a scale bar. They need no download."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.errors import EtasError
from etasbook.plots.style import COLORS, axes
from etasbook.spacetime.geometry import KM_PER_DEGREE, outline, wrap

#: The towns that `places` knows by name, as (longitude, latitude).
TOWNS = {
    "Amatrice": (13.29, 42.63),
    "Campotosto": (13.37, 42.56),
    "Christchurch": (172.64, -43.53),
    "Kaikōura": (173.68, -42.40),
    "Kermanshah": (47.07, 34.31),
    "L'Aquila": (13.40, 42.35),
    "Los Angeles": (-118.24, 34.05),
    "Norcia": (13.09, 42.79),
    "Perugia": (12.39, 43.11),
    "Ridgecrest": (-117.67, 35.62),
    "Rome": (12.50, 41.90),
    "San Francisco": (-122.42, 37.77),
    "Visso": (13.09, 42.93),
    "Wellington": (174.78, -41.29),
}


def frame(region: RegionLike, *, margin: float = 0.0, ax: Axes | None = None) -> Axes:
    """A map of a region's coasts and borders, true to scale at its middle latitude.

    They come from Natural Earth, and are good to a few kilometers.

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
    _geography(ax)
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


def places(
    names: Iterable[str] | Mapping[str, tuple[float, float]], *, side: str = "right", ax: Axes
) -> Axes:
    """Mark and name places on a `frame`. Those beyond its edges are not drawn.

    Parameters
    ----------
    names
        Names from `TOWNS`, or any names with their (longitude, latitude).
    side
        Where a name stands: "left" or "right" of its mark.
    """
    if side not in ("left", "right"):
        raise EtasError(f'side must be "left" or "right", not {side!r}')
    known = names if isinstance(names, Mapping) else TOWNS
    for name in [names] if isinstance(names, str) else names:
        if name not in known:
            raise EtasError(f"no town {name!r} is known: give {{{name!r}: (longitude, latitude)}}")
        longitude, y = known[name]
        x = float(wrap(longitude, float(np.mean(ax.get_xlim()))))
        ax.plot(x, y, "s", markersize=4.5, color="black", markerfacecolor="white", zorder=7)
        ax.annotate(
            name,
            (x, y),
            xytext=(6 if side == "right" else -6, 0),
            textcoords="offset points",
            ha="left" if side == "right" else "right",
            va="center",
            fontsize="small",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            zorder=7,
        )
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


def _geography(ax: Axes) -> None:
    """Draw sea and land below the data, and coasts and borders above any colored grid."""
    ax.set_facecolor("#E3EEF5")
    land, borders = _in_view("land", ax), _in_view("borders", ax)
    line: dict[str, Any] = {"fill": False, "edgecolor": "#55636B", "linewidth": 0.5, "zorder": 2}
    # Unlike add_patch, add_artist does not trace the curves to find their extent.
    ax.add_artist(PathPatch(land, facecolor="white", linewidth=0, zorder=0, gid="land"))
    ax.add_artist(PathPatch(land, gid="coasts", **line))
    ax.add_artist(PathPatch(borders, linestyle=(0, (4, 2)), gid="borders", **line))


def _in_view(layer: str, ax: Axes) -> Path:
    """The pieces of a layer that reach into the map, on whichever turn of the globe it lies."""
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    pieces, low, high = _world(layer)
    paths = []
    for shift in np.array([[-360, 0], [0, 0], [360, 0]]):
        reach = (low + shift <= (east, north)) & (high + shift >= (west, south))
        paths += [Path(pieces[i] + shift) for i in np.flatnonzero(reach.all(axis=1))]
    return Path.make_compound_path(*paths)


@cache
def _world(layer: str) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """A layer's pieces, and the southwest and northeast corners of each."""
    with (files("etasbook.plots") / "data" / "world.npz").open("rb") as file, np.load(file) as data:
        points = np.cumsum(data[layer].T, axis=0) * data["unit"]
        starts = np.cumsum(data[f"{layer}_sizes"]) - data[f"{layer}_sizes"]
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    return np.split(points, starts[1:]), low, high


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else sides[int(value > 0)])
