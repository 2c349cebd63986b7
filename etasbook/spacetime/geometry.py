"""Distances, areas and grids on a spherical Earth, in km.

Distance means the straight line between two epicenters. It is within 0.1% of the great circle up
to 1,000 km, and the part of a sphere within a straight-line distance r has the area π r² exactly,
so a kernel that integrates to one on a plane needs no correction for curvature.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Seed
from etasbook._vector import compiled
from etasbook.catalogs.region import Region, RegionLike, as_region

EARTH_RADIUS = 6371.0
KM_PER_DEGREE = EARTH_RADIUS * math.pi / 180


def cartesian(longitude: ArrayLike, latitude: ArrayLike) -> Array:
    """Earth-centered coordinates in km, along a last axis of three."""
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS * np.stack(unit, axis=-1)


def distance(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Array:
    """The distance in km between points given in degrees; the arguments broadcast.

    Examples
    --------
    >>> print(distance(179.5, 60, -179.5, 60).round(1))
    55.6
    """
    return np.asarray(np.linalg.norm(cartesian(lon1, lat1) - cartesian(lon2, lat2), axis=-1))


def outline(region: Region) -> Array:
    """The vertices counterclockwise, a row of longitude and latitude each, the first repeated."""
    points = np.array([region.longitude, region.latitude]).T
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    x, y = points.T
    points = points if x @ np.roll(y, -1) > y @ np.roll(x, -1) else points[::-1]
    return np.ascontiguousarray(np.vstack([points, points[:1]]))


def area(region: RegionLike) -> float:
    """The area of a region in km²."""
    lon, lat = np.radians(outline(as_region(region))).T
    mean_sine = np.sin((lat[1:] + lat[:-1]) / 2) * np.sinc(np.diff(lat) / (2 * np.pi))
    return float(-(EARTH_RADIUS**2) * np.diff(lon) @ mean_sine)


def uniform_points(region: Region, n: int, rng: Seed) -> tuple[Array, Array]:
    """Longitudes and latitudes of n points spread evenly over the region's area."""
    rng, (west, east, south, north) = np.random.default_rng(rng), region.bounds
    edges, kept = outline(region), np.empty((2, 0))
    while kept.shape[1] < n:
        sine = rng.uniform(math.sin(math.radians(south)), math.sin(math.radians(north)), n + 16)
        points = np.array([rng.uniform(west, east, n + 16), np.degrees(np.arcsin(sine))])
        kept = np.hstack([kept, points[:, all_inside(points[0], points[1], edges)]])
    return wrap(kept[0, :n]), kept[1, :n]


def wrap(longitude: ArrayLike, center: float = 0.0) -> Array:
    """The same longitudes, within 180 degrees of `center`."""
    lon = np.asarray(longitude, float)
    return np.asarray(lon - 360 * np.rint((lon - center) / 360))


def displace(
    longitude: ArrayLike, latitude: ArrayLike, km: ArrayLike, azimuth: ArrayLike
) -> tuple[Array, Array]:
    """The points so many km away, at azimuths in radians clockwise from north."""
    columns = np.array(np.broadcast_arrays(longitude, latitude, km, azimuth), float)
    moved = _displace_all(columns.reshape(4, -1)).reshape(2, *columns.shape[1:])
    return moved[0], moved[1]


def distance_outside(region: Region, longitude: ArrayLike, latitude: ArrayLike) -> Array:
    """How many km each point lies outside the region; 0 inside it."""
    lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
    km, outside = np.zeros(len(lon)), ~region.contains(lon, lat)
    if outside.any():
        km[outside] = _to_outline(lon[outside], lat[outside], outline(region))
    return km


@compiled()
def moved(lon: float, lat: float, km: float, azimuth: float) -> tuple[float, float]:
    """`displace` for one point, in compiled code. No point is farther than the antipode."""
    half = min(km / (2 * EARTH_RADIUS), 1.0)
    cos_arc, sin_arc = 1 - 2 * half * half, 2 * half * math.sqrt(1 - half * half)
    sin_lat, cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    north, east = sin_arc * math.cos(azimuth), sin_arc * math.sin(azimuth)
    x, z = cos_arc * cos_lat - north * sin_lat, cos_arc * sin_lat + north * cos_lat
    turned = lon + math.degrees(math.atan2(east, x))
    return (turned + 180) % 360 - 180, math.degrees(math.atan2(z, math.hypot(x, east)))


@compiled()
def inside(lon: float, lat: float, edges: Array) -> bool:
    """Whether one point is within an `outline`, in compiled code."""
    west = edges[0, 0]
    for e in range(len(edges)):  # an array's own min takes a second to compile
        west = min(west, edges[e, 0])
    x, odd = (lon - west) % 360 + west, False
    for e in range(len(edges) - 1):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e + 1, 0], edges[e + 1, 1]
        if (y0 > lat) != (y1 > lat) and x < x0 + (lat - y0) * (x1 - x0) / (y1 - y0):
            odd = not odd
    return odd


@compiled()
def all_inside(lon: Array, lat: Array, edges: Array) -> Any:
    """`inside` for many points."""
    out = np.empty(len(lon), np.bool_)
    for i in range(len(lon)):
        out[i] = inside(lon[i], lat[i], edges)
    return out


@compiled(error_model="numpy")
def nearest(lon: float, lat: float, edges: Array, e: int) -> tuple[float, float, float]:
    """Edge e's point nearest to this one: its place in 0..1, its km away, and km per unit place."""
    dx, dy = edges[e + 1, 0] - edges[e, 0], edges[e + 1, 1] - edges[e, 1]
    x = (lon - edges[e, 0] - dx / 2 + 180) % 360 - 180 + dx / 2
    y, cos_lat = lat - edges[e, 1], math.cos(math.radians(lat))
    place, squeeze = 0.5, cos_lat * cos_lat
    for _ in range(2):
        place = (x * dx * squeeze + y * dy) / max(dx * dx * squeeze + dy * dy, 1e-300)
        place = min(max(place, 0.0), 1.0)
        squeeze = cos_lat * math.cos(math.radians(edges[e, 1] + place * dy))
    east, north = math.radians(x - place * dx) / 2, math.radians(y - place * dy) / 2
    km = 2 * EARTH_RADIUS * math.sqrt(math.sin(north) ** 2 + squeeze * math.sin(east) ** 2)
    return place, km, KM_PER_DEGREE * math.sqrt(dx * dx * max(squeeze, 1e-6) + dy * dy)


@compiled()
def _to_outline(lon: Array, lat: Array, edges: Array) -> Array:
    out = np.full(len(lon), np.inf)
    for i in range(len(lon)):
        for e in range(len(edges) - 1):
            out[i] = min(out[i], nearest(lon[i], lat[i], edges, e)[1])
    return out


@compiled()
def _displace_all(columns: Array) -> Array:
    out = np.empty((2, columns.shape[1]))
    for i in range(columns.shape[1]):
        out[0, i], out[1, i] = moved(columns[0, i], columns[1, i], columns[2, i], columns[3, i])
    return out
