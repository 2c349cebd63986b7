"""The power-law spatial kernel, and the part of it that falls in a region."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array
from etasbook._vector import LOOP, compiled, exp, log
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.spacetime.geometry import EARTH_RADIUS, inside, nearest, outline

_MOST = 12  # nodes in one panel
_RULES = np.zeros((_MOST + 1, 2, _MOST))
for _n in range(1, _MOST + 1):
    _RULES[_n, :, :_n] = np.polynomial.legendre.leggauss(_n)
_PANEL = 3.0  # the longest panel in u, where the place along an edge is proportional to sinh u
_CLOSEST = 1e-4  # km: the finest scale that the nodes resolve


def kernel_density(r: ArrayLike, width: ArrayLike, q: ArrayLike) -> Array:
    """``(q - 1) / (π w²) (1 + r²/w²)^-q`` per km², at r km from a source of width w km.

    This is Eq 5 of Ebrahimian et al. (2022). It integrates to one for q > 1.
    """
    w, power = np.asarray(width, float), np.asarray(q, float)
    return np.asarray((power - 1) / (np.pi * w**2) * (1 + (np.asarray(r) / w) ** 2) ** -power)


def kernel_radius(fraction: ArrayLike, width: ArrayLike, q: ArrayLike) -> Array:
    """The radius in km that holds this fraction of the kernel; uniform fractions sample it.

    Examples
    --------
    >>> print(kernel_radius(0.5, width=3, q=2).round(6))
    3.0
    """
    growth = np.log1p(-np.asarray(fraction, float)) / (1 - np.asarray(q, float))
    return np.asarray(np.asarray(width) * np.sqrt(np.expm1(np.minimum(growth, 200))))[()]


class Zone:
    """The integrals over a region of kernels centered on given points, inside it or not.

    A fraction ``F(r) = 1 - (1 + r²/w²)^(1 - q)`` of a kernel lies within r, so its integral over
    the region is ``∮ F(r) dθ / 2π`` around the boundary, θ being the azimuth from the source.
    The nodes of that integral depend on no parameter, and are laid out once. It is good to 1e-6.

    Examples
    --------
    >>> zone = Zone((0, 2, 0, 2), longitude=[1, 0, 0], latitude=[1, 1, 0])
    >>> zone.mass(width=1.0, q=3.0).round(3)
    array([1.  , 0.5 , 0.25])
    """

    def __init__(self, region: RegionLike, longitude: ArrayLike, latitude: ArrayLike) -> None:
        lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
        self._nodes = _lay_out(lon, lat, outline(as_region(region)))
        self._ones = np.ones(len(lon))

    def mass(self, width: ArrayLike, q: ArrayLike) -> Array:
        """The fraction of each source's kernel that lies in the region."""
        return self.mass_and_gradient(width, q)[0]

    def mass_and_gradient(self, width: ArrayLike, q: ArrayLike) -> Array:
        """Three rows: `mass`, and its derivatives in the logarithm of the width and in q."""
        return _masses(*self._nodes, np.multiply(self._ones, width), np.multiply(self._ones, q))


@compiled()
def _panels(lon: float, lat: float, edges: Array, e: int) -> Any:
    """How to cover edge e with nodes that crowd toward its point nearest to the source."""
    place, km, length = nearest(lon, lat, edges, e)
    scale = min(max(km, _CLOSEST), 1000.0) / length
    low, high = math.asinh(-place / scale), math.asinh((1 - place) / scale)
    panels = int((high - low) / _PANEL) + 1
    step = (high - low) / panels
    return place, scale, low, step, panels, min(int(3 + 3.2 * step), _MOST)


@compiled(error_model="numpy")
def _lay_out(lon: Array, lat: Array, edges: Array) -> Any:
    """Where each source's nodes start, their r² and dθ / 2π, and each source's winding number."""
    first = np.zeros(len(lon) + 1, np.int64)
    for i in range(len(lon)):
        first[i + 1] = first[i]
        for e in range(len(edges) - 1):
            panels, n = _panels(lon[i], lat[i], edges, e)[4:]
            first[i + 1] += panels * n
    squares, turns, winding = np.empty(first[-1]), np.empty(first[-1]), np.empty(len(lon))
    for i in range(len(lon)):
        at, total, phi0 = first[i], 0.0, math.radians(lat[i])
        sin0, cos0 = math.sin(phi0), math.cos(phi0)
        for e in range(len(edges) - 1):
            place, scale, low, step, panels, n = _panels(lon[i], lat[i], edges, e)
            dx = math.radians(edges[e + 1, 0] - edges[e, 0])
            dy = math.radians(edges[e + 1, 1] - edges[e, 1])
            for node in range(panels * n):
                grown = math.exp(low + step * (node // n + (1 + _RULES[n, 0, node % n]) / 2))
                s = place + scale * (grown - 1 / grown) / 2
                ds = scale * (grown + 1 / grown) / 2 * step / 2 * _RULES[n, 1, node % n]
                lam = math.radians(edges[e, 0] - lon[i]) + s * dx
                phi = math.radians(edges[e, 1]) + s * dy
                sl, cl, sp, cp = math.sin(lam), math.cos(lam), math.sin(phi), math.cos(phi)
                # The node, and its velocity along the edge, in the source's east-north-up frame
                east, north = cp * sl, cos0 * sp - sin0 * cp * cl
                up = sin0 * sp + cos0 * cp * cl
                d_east = cp * cl * dx - sp * sl * dy
                d_north = sin0 * cp * sl * dx + (cos0 * cp + sin0 * sp * cl) * dy
                flat = max(east * east + north * north, 1e-26)
                squares[at] = EARTH_RADIUS**2 * (flat + (1 - up) ** 2)
                turns[at] = (east * d_north - north * d_east) / flat * ds / (2 * math.pi)
                total += turns[at]
                at += 1
        # Off the boundary the turns sum to a whole number; using it spares far sources a rounding.
        winding[i] = np.rint(total) if abs(total - np.rint(total)) < 1e-4 else total
        winding[i] += inside(lon[i] + 180, -lat[i], edges)
    return first, squares, turns, winding


@compiled(**LOOP)
def _masses(first: Any, squares: Any, turns: Any, winding: Any, width: Any, q: Any) -> Array:
    out = np.empty((3, len(width)))
    for i in range(len(width)):
        r2, turn = squares[first[i] : first[i + 1]], turns[first[i] : first[i + 1]]
        per_area, power = 1 / width[i] ** 2, 1 - q[i]
        beyond = within = whole = summed = by_width = by_q = 0.0
        for k in range(len(r2)):
            x = r2[k] * per_area
            logarithm = log(1 + x) if x > 1e-6 else x - x * x / 2
            y = power * logarithm
            tail = exp(y)
            held = 1 - tail if y < -1e-4 else -y * (1 + y / 2 + y * y / 6)
            beyond += turn[k] * tail
            within += turn[k] * held
            whole += turn[k]
            summed += held
            by_width += turn[k] * tail * x / (1 + x)
            by_q += turn[k] * tail * logarithm
        # Of a kernel far wider than the region, 1 less the part beyond would be all rounding.
        wide = summed < 0.01 * len(r2) and abs(winding[i] - whole) < 0.5
        out[0, i] = min(max(within if wide else winding[i] - beyond, 0.0), 1.0)
        out[1, i], out[2, i] = 2 * power * by_width, by_q
    return out


@compiled()
def mass_at(lon: float, lat: float, width: float, q: float, edges: Array) -> float:
    """`Zone.mass` for one source, in compiled code."""
    first, squares, turns, winding = _lay_out(np.array([lon]), np.array([lat]), edges)
    return float(_masses(first, squares, turns, winding, np.array([width]), np.array([q]))[0, 0])
