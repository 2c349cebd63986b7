"""Regions of the Earth's surface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Mask
from etasbook.errors import EtasError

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
        """The box that runs eastward from `west` to `east`, over the 180th meridian if need be."""
        if not south < north:
            raise EtasError(f"the region's south ({south:g}) must be below its north ({north:g})")
        if east < west:
            east += 360
        west, east, south, north = float(west), float(east), float(south), float(north)
        return cls((west, east, east, west), (south, south, north, north))

    @classmethod
    def polygon(cls, longitude: ArrayLike, latitude: ArrayLike) -> Region:
        """The polygon through these vertices, each edge taking the short way around the globe."""
        continuous = np.unwrap(np.asarray(longitude, float), period=360)
        return cls(tuple(continuous.tolist()), tuple(np.asarray(latitude, float).tolist()))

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


RegionLike = Region | Sequence[float] | str


def as_region(region: RegionLike) -> Region:
    """A `Region` from itself, or from west, east, south, north as numbers or as "W,E,S,N"."""
    if isinstance(region, Region):
        return region
    try:
        parts = region.split(",") if isinstance(region, str) else region
        west, east, south, north = (float(part) for part in parts)
    except (TypeError, ValueError):
        raise EtasError(f"a region is four numbers W,E,S,N in degrees, not {region!r}") from None
    return Region.box(west, east, south, north)
