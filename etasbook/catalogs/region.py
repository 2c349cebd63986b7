"""Regions of the Earth's surface."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Mask
from etasbook.catalogs.parsing import source
from etasbook.catalogs.parsing.columns import role_of
from etasbook.errors import EtasError, EtasWarning

_EDGE = 1e-9  # degrees: an epicenter on the boundary stays inside after a shift by 360


@dataclass(frozen=True)
class Region:
    """A polygon whose edges are straight in longitude and latitude, boundary included.

    Parameters
    ----------
    longitude, latitude
        Vertices in degrees. Longitudes are continuous: a polygon across the 180th meridian runs
        on to 185 instead of jumping to -175. `Region.box` and `Region.polygon` arrange that.
    """

    longitude: tuple[float, ...]
    latitude: tuple[float, ...]

    def __post_init__(self) -> None:
        import shapely

        if len(self.longitude) != len(self.latitude) or len(self.longitude) < 3:
            raise EtasError("a region needs three or more vertices, each a longitude and latitude")
        if not np.isfinite([self.longitude, self.latitude]).all():
            raise EtasError("a region's coordinates must be finite numbers")
        if np.abs(self.latitude).max() > 90:
            raise EtasError("a region's latitudes must lie in -90..90; is the order W,E,S,N?")
        if not shapely.Polygon(zip(self.longitude, self.latitude, strict=True)).is_valid:
            raise EtasError("the region's boundary crosses itself or encloses no area")

    @classmethod
    def box(cls, west: float, east: float, south: float, north: float) -> Region:
        """The box that runs eastward from `west` to `east`, over the 180th meridian if need be.

        A box that looks like a slip raises an `EtasWarning`: one whose `east` lies below `west`
        and which so goes more than halfway around the globe, or one in the order W,S,E,N.
        """
        west, east, south, north = float(west), float(east), float(south), float(north)
        reordered = f"if you gave W,S,E,N, write {west:g},{south:g},{east:g},{north:g}"
        could_be_reordered = -90 <= east < north <= 90
        hint = f"; is the order W,E,S,N? {reordered.replace('if', 'If')}" * could_be_reordered
        if not south < north:
            raise EtasError(
                f"the region's south ({south:g}) must be below its north ({north:g}){hint}"
            )
        if hint and max(-south, north) > 90:
            raise EtasError(f"a region's latitudes must lie in -90..90{hint}")
        far = east + 360 * (east < west)
        if far - west > 360:
            raise EtasError(f"the region from {west:g} to {east:g} is wider than the globe")
        box = cls((west, far, far, west), (south, south, north, north))
        other_size = max(south - west, north - east)
        if could_be_reordered and west < south and 2 * other_size < min(far - west, north - south):
            doubt = f"the region is {box.describe()}; {reordered}"
            warnings.warn(doubt, EtasWarning, stacklevel=2)
        elif east < west and far - west > 180:
            doubt = (
                f"the region goes the long way around the globe, {box.describe()}; if west and "
                f"east are swapped, write {east:g},{west:g},{south:g},{north:g}, and if not, "
                f"write its east as {far:g}"
            )
            warnings.warn(doubt, EtasWarning, stacklevel=2)
        return box

    @classmethod
    def polygon(cls, longitude: ArrayLike, latitude: ArrayLike) -> Region:
        """The polygon through these vertices, each edge taking the short way around the globe."""
        continuous = np.unwrap(np.asarray(longitude, float), period=360)
        return cls(tuple(continuous.tolist()), tuple(np.asarray(latitude, float).tolist()))

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Region:
        """The polygon in a GeoJSON file, or in a table with one vertex to a line.

        A table's header says which column is the longitude. With none, the longitude comes first.
        """
        try:
            with source.open_bytes(path) as stream:
                text = source.decode(stream, None, [])[0].read()
            parse = _geojson_vertices if text.lstrip().startswith("{") else _table_vertices
            return cls.polygon(*parse(text).T)
        except EtasError as error:
            raise EtasError(f"{os.fspath(path)}: {error}") from None

    def describe(self) -> str:
        """The region in words.

        >>> Region.box(-120, -117.5, 33, 37).describe()
        '120°W to 117.5°W and 33°N to 37°N (2.5° wide, 4° high)'
        """
        west, east, south, north = self.bounds
        words = (
            f"{_meridian(west)} to {_meridian(east)} and {_compass(south, 'NS')} to "
            f"{_compass(north, 'NS')} ({east - west:g}° wide, {north - south:g}° high)"
        )
        vertices = set(zip(self.longitude, self.latitude, strict=True))
        if vertices == {(x, y) for x in (west, east) for y in (south, north)}:
            return words
        return f"a polygon of {len(vertices)} vertices within {words}"

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south and north limits in degrees, with east above west."""
        return min(self.longitude), max(self.longitude), min(self.latitude), max(self.latitude)

    def contains(self, longitude: ArrayLike, latitude: ArrayLike) -> Mask:
        """Whether each point is inside, for longitudes in -180..180 or 0..360 alike."""
        import shapely

        west = self.bounds[0] - _EDGE
        x = (np.asarray(longitude, float) - west) % 360 + west
        shape = shapely.Polygon(zip(self.longitude, self.latitude, strict=True))
        return np.array(shapely.intersects_xy(shape.buffer(_EDGE, join_style="mitre"), x, latitude))


def _geojson_vertices(text: str) -> Array:
    import shapely

    try:
        parts = shapely.get_parts(shapely.get_parts(shapely.from_geojson(text)))
    except shapely.errors.GEOSException:
        raise EtasError("this is not valid GeoJSON") from None
    if len(parts) != 1 or parts[0].geom_type != "Polygon" or len(parts[0].interiors):
        raise EtasError("a region's GeoJSON must hold one polygon, with no holes")
    return np.array(shapely.get_coordinates(parts[0]))


def _table_vertices(text: str) -> Array:
    delimiter = next((mark for mark in ";\t" if mark in text), r"\s*,\s*|\s+")
    order, vertices = None, []
    for number, line in enumerate(text.splitlines(), 1):
        cells = [cell.strip('" ') for cell in re.split(delimiter, line.lstrip("#% ").rstrip())]
        roles = [role_of(cell) for cell in cells]
        if "longitude" in roles and "latitude" in roles:
            order = roles.index("longitude"), roles.index("latitude")
        elif any(cells) and line.lstrip()[0] not in "#%>":
            try:
                pair = cells if order is None else [cells[i] for i in order]
                x, y = (float(cell.replace(",", ".")) for cell in pair)
            except (ValueError, IndexError):
                raise EtasError(
                    f"line {number} is neither a vertex nor the header longitude,latitude"
                ) from None
            vertices.append((x, y))
    points = np.array(vertices).reshape(-1, 2)
    if order is None and len(points) and np.abs(points[:, 0]).max() <= 90:
        if np.abs(points[:, 1]).max() > 90:
            return points[:, ::-1]
        doubt = "the polygon's file has no header, so its first column was taken as the longitude"
        warnings.warn(doubt, EtasWarning, stacklevel=3)
    return points


def _compass(degrees: float, letters: str) -> str:
    return f"{abs(degrees):g}°{letters[degrees < 0] if degrees else ''}"


def _meridian(longitude: float) -> str:
    return _compass(longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180, "EW")


RegionLike = Region | Sequence[float] | str | os.PathLike[str]


def as_region(region: RegionLike) -> Region:
    """A `Region` from itself, from four numbers or the text "W,E,S,N", or from a polygon's file."""
    if isinstance(region, Region):
        return region
    if isinstance(region, os.PathLike) or (
        isinstance(region, str) and os.path.exists(os.path.expanduser(region))
    ):
        return Region.read(region)
    try:
        parts = region.split(",") if isinstance(region, str) else region
        west, east, south, north = (float(part) for part in parts)
    except (TypeError, ValueError):
        raise EtasError(
            "a region is four numbers W,E,S,N in degrees or the file of a polygon, "
            f"and {region!r} is neither"
        ) from None
    return Region.box(west, east, south, north)
