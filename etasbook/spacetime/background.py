"""Backgrounds: what every kind offers, and the uniform and the smoothed kind."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Seed
from etasbook.catalogs.region import Region, as_region
from etasbook.errors import EtasError
from etasbook.spacetime._smoothing import Smoother
from etasbook.spacetime.geometry import area, cartesian, displace, uniform_points
from etasbook.spacetime.kernels import Zone, kernel_radius


@runtime_checkable
class Background(Protocol):
    """Where and how often events occur untriggered: a `BackgroundMap`, or a gridded `RateMap`."""

    @property
    def region(self) -> Region:
        """The region that it covers."""

    @property
    def rate(self) -> float:
        """Events per day in the whole region."""

    def density(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """Events per day and km² at points of the region."""

    def sample(self, n: int, rng: Seed) -> tuple[Array, Array]:
        """The longitudes and latitudes of n independent events."""


@dataclass(frozen=True, eq=False)
class BackgroundMap:
    """The rate of background events in a region: uniform, or Eq 5 of Li et al. (2024).

    Parameters
    ----------
    rate
        Background events per day in the whole region.
    longitude, latitude, weights, D, Q
        If given, the density is proportional to ``sum_i weights_i (1 + r_i²/D²)^-(1+Q)``, where
        r_i is the distance from the ith point and D is in km.

    Examples
    --------
    >>> towns = BackgroundMap((10, 14, 40, 44), 0.1, [11, 13], [42, 42], [3, 1], D=10, Q=2)
    >>> west, east = towns.density([11, 13], [42, 42])
    >>> print(round(west / east, 2))
    3.0
    """

    region: Region
    rate: float
    longitude: Array = field(default_factory=lambda: np.empty(0), repr=False)
    latitude: Array = field(default_factory=lambda: np.empty(0), repr=False)
    weights: Array = field(default_factory=lambda: np.empty(0), repr=False)
    D: float = math.nan
    Q: float = math.nan

    def __post_init__(self) -> None:
        object.__setattr__(self, "region", as_region(self.region))
        for name in ("longitude", "latitude", "weights"):
            object.__setattr__(self, name, np.array(getattr(self, name), float, ndmin=1))
        if not 0 <= self.rate < math.inf:
            raise EtasError(f"the background rate must be finite and 0 or more, not {self.rate:g}")
        if not self.longitude.shape == self.latitude.shape == self.weights.shape:
            raise EtasError("a background needs one longitude, latitude and weight for each point")
        if self.smoothed and not (0 < self.D < math.inf and 0 < self.Q < math.inf):
            raise EtasError("a smoothed background needs a positive D (km) and Q")
        finite = np.isfinite([self.longitude, self.latitude, self.weights]).all()
        if self.smoothed and not (finite and self.weights.min() >= 0 and self.weights.any()):
            raise EtasError("a background's points must be finite, with weights of 0 or more")

    @property
    def smoothed(self) -> bool:
        """False if the background is uniform."""
        return bool(len(self.weights))

    @cached_property
    def share_inside(self) -> float:
        """The part of the points' weight that smoothing leaves in the region."""
        if not self.smoothed:
            return 1.0
        mass = Zone(self.region, self.longitude, self.latitude).mass(self.D, 1 + self.Q)
        if (share := float(np.average(mass, weights=self.weights))) < 1e-6:
            raise EtasError("the background's points lie too far outside its region")
        return share

    def density(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """Background events per day and km² at points of the region; the arguments broadcast."""
        at = cartesian(longitude, latitude)
        if not self.smoothed:
            return np.full(at.shape[:-1], self.rate / area(self.region))
        return self._sums(at.reshape(-1, 3)).reshape(at.shape[:-1])

    def density_of_others(self, longitude: Array, latitude: Array) -> Array:
        """`density` at events. If the first ones are the map's points, each leaves itself out."""
        n = len(self.weights)
        if n < 2 or not np.array_equal(
            [longitude[:n], latitude[:n]], [self.longitude, self.latitude]
        ):
            return self.density(longitude, latitude)
        return np.append(self._sums(None), self.density(longitude[n:], latitude[n:]))

    def _sums(self, at: Array | None) -> Array:
        weights = self.rate * self.weights / (self.weights.sum() * self.share_inside)
        smoother = Smoother(cartesian(self.longitude, self.latitude), weights, self.D, self.Q, at)
        return np.asarray(smoother.sums(self.D, self.Q)[0])

    def sample(self, n: int, rng: Seed) -> tuple[Array, Array]:
        """The longitudes and latitudes of n independent background events."""
        rng = np.random.default_rng(rng)
        if not self.smoothed:
            return uniform_points(self.region, n, rng)
        kept, size = np.empty((2, 0)), n + n // 2 + 16
        while kept.shape[1] < n:
            point = rng.choice(len(self.weights), size, p=self.weights / self.weights.sum())
            km = kernel_radius(rng.random(size), self.D, 1 + self.Q)
            azimuth = rng.uniform(0, 2 * np.pi, size)
            moved = np.array(displace(self.longitude[point], self.latitude[point], km, azimuth))
            kept = np.hstack([kept, moved[:, self.region.contains(*moved)]])
            if kept.shape[1] < n / 10:
                size = min(int(1.1 * n / self.share_inside) + 16, 1_000_000)
        return kept[0, :n], kept[1, :n]
