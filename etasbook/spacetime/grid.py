"""Cells of longitude and latitude over a region, and rates on them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Indices, Seed
from etasbook.catalogs.region import Region, RegionLike, as_region
from etasbook.errors import EtasError
from etasbook.spacetime.geometry import EARTH_RADIUS, all_inside, outline, wrap

_MOST_CELLS = 4_000_000
_ON_EDGE = 1e-7  # of a cell: a point this close below an edge is on it


class Grid:
    """Cells of `step` degrees, laid from the region's southwest corner.

    Attributes
    ----------
    longitude, latitude
        The cells' edges. Longitudes run on past 180 where the region does.
    area
        The km² of each cell that lie in the region, with one row per latitude.
    """

    def __init__(self, region: RegionLike, step: float) -> None:
        self.region, self.step = as_region(region), step
        west, east, south, north = self.region.bounds
        if not 0 < step < math.inf:
            raise EtasError(f"the cell size must be positive, not {step:g}")
        if (east - west) * (north - south) > _MOST_CELLS * step**2:
            raise EtasError(f"cells of {step:g} degrees are too many for this region; enlarge them")
        nx, ny = (
            max(math.ceil(span / step - _ON_EDGE), 1) for span in (east - west, north - south)
        )
        self.longitude: Array = np.asarray(west + step * np.arange(nx + 1), float).round(10)
        self.latitude: Array = np.asarray(south + step * np.arange(ny + 1), float).round(10)
        self.area = self._areas()

    @property
    def centers(self) -> tuple[Array, Array]:
        """The longitudes of the columns' centers, and the latitudes of the rows'."""
        return self.longitude[:-1] + self.step / 2, self.latitude[:-1] + self.step / 2

    def locate(self, longitude: ArrayLike, latitude: ArrayLike) -> Indices:
        """For points in the region, the index of their cell in ``area.ravel()``."""
        x = wrap(longitude, float(self.longitude.mean())) - self.longitude[0]
        y = np.asarray(latitude, float) - self.latitude[0]
        row, column = (np.floor(v / self.step + _ON_EDGE).astype(np.intp) for v in (y, x))
        return np.asarray(np.ravel_multi_index((row, column), self.area.shape, mode="clip"))

    def _areas(self) -> Array:
        _, east, _, north = self.region.bounds
        x, y = np.minimum(self.longitude, east), np.minimum(self.latitude, north)
        areas = EARTH_RADIUS**2 * np.outer(np.diff(np.sin(np.radians(y))), np.radians(np.diff(x)))
        corners = outline(self.region)
        if len(corners) == 5 and (np.diff(corners, axis=0) == 0).any(axis=1).all():
            return areas
        import shapely

        polygon = shapely.Polygon(corners)
        shapely.prepare(polygon)
        cells = shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None])
        share = shapely.covers(polygon, cells).astype(float)
        cut = shapely.intersects(polygon, cells) & (share == 0)
        within = shapely.area(shapely.intersection(polygon, cells[cut]))
        share[cut] = within / shapely.area(cells[cut])
        return areas * np.where(share > _ON_EDGE, share, 0)


@dataclass(frozen=True, eq=False)
class RateMap:
    """A `Background` that is constant in time, and within each cell.

    Parameters
    ----------
    grid
        The cells.
    per_day
        Events per day in each cell, shaped as ``grid.area``, and zero outside the region.
    """

    grid: Grid
    per_day: Array

    def __post_init__(self) -> None:
        rates = np.array(self.per_day, float)
        if rates.shape != self.grid.area.shape:
            raise EtasError(f"the rates must have the grid's shape, {self.grid.area.shape}")
        if not (np.isfinite(rates).all() and rates.min() >= 0 and rates.max() > 0):
            raise EtasError("a map's rates must be finite, none negative and some positive")
        if rates[self.grid.area == 0].any():
            raise EtasError("a map's rates must be zero outside its region")
        object.__setattr__(self, "per_day", rates)

    @property
    def region(self) -> Region:
        """That of the grid."""
        return self.grid.region

    @property
    def rate(self) -> float:
        """Events per day in the whole region."""
        return float(self.per_day.sum())

    total = rate

    def density(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """Events per day and km² at points in the region."""
        cells = self.grid.locate(longitude, latitude)
        return self.per_day.ravel()[cells] / np.maximum(self.grid.area.ravel()[cells], 1e-300)

    def sample(self, n: int, rng: Seed) -> tuple[Array, Array]:
        """Longitudes and latitudes of n events."""
        grid, edges, rng = self.grid, outline(self.region), np.random.default_rng(rng)
        cells = rng.choice(self.per_day.size, n, p=self.per_day.ravel() / self.rate)
        row, column = np.unravel_index(cells, self.per_day.shape)
        sines = np.sin(np.radians(np.minimum(grid.latitude, 90)))
        points, left = np.empty((2, n)), np.arange(n)
        while len(left):
            lon = grid.longitude[column[left]] + grid.step * rng.random(len(left))
            lat = np.degrees(np.arcsin(rng.uniform(sines[row[left]], sines[row[left] + 1])))
            points[:, left] = lon, lat
            left = left[~all_inside(lon, lat, edges)]
        return wrap(points[0]), points[1]
