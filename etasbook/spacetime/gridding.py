"""Integrating many kernels over the cells of a grid."""

import math
from typing import Any

import numpy as np

from etasbook._types import Array
from etasbook._vector import LOOP, compiled, exp, in_threads, log
from etasbook.spacetime.geometry import EARTH_RADIUS, KM_PER_DEGREE, wrap
from etasbook.spacetime.grid import Grid

_SHARES = 4
_POINTS = 400  # that stand for a kernel much narrower than a cell
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def cell_integrals(
    grid: Grid, lon: Array, lat: Array, width: Array, q: Array, weight: Array
) -> Array:
    """The weighted sum of the kernels' integrals over each cell, good to about 1% of a kernel.

    A cell takes the density at its center, except near a kernel that is too narrow for that.
    """
    kernels = np.array([wrap(lon, float(grid.longitude.mean())), lat, width, q, weight]).T
    density, (x, y) = np.zeros((_SHARES, *grid.area.shape)), grid.centers

    def job(share: int) -> None:
        mine = np.ascontiguousarray(kernels[share::_SHARES])
        _add_centers(mine, x, y, density[share])
        _refine(mine, x, y, float(grid.step), density[share])

    list(in_threads(job, _SHARES, len(kernels) * grid.area.size))
    return np.asarray(density.sum(axis=0).clip(0) * grid.area)


@compiled(**LOOP)
def _add_centers(kernels: Array, x: Array, y: Array, density: Array) -> None:
    work = np.empty(len(x))
    for k in range(len(kernels)):
        lon, lat, width, q, weight = kernels[k]
        peak, reach = weight * (q - 1) / (math.pi * width**2), (2 * EARTH_RADIUS / width) ** 2
        east = reach * math.cos(math.radians(lat)) * np.sin(np.radians(x - lon) / 2) ** 2
        for j in range(len(y)):
            north = 1 + reach * math.sin(math.radians(y[j] - lat) / 2) ** 2
            squeeze, row = math.cos(math.radians(y[j])), density[j]
            for i in range(len(x)):
                work[i] = -q * log(north + squeeze * east[i])
            for i in range(len(x)):
                row[i] += peak * exp(work[i])


@compiled(nogil=True, error_model="numpy")
def _refine(kernels: Array, x: Array, y: Array, step: float, density: Array) -> None:
    """Around each narrow kernel, replace the density at a cell's center by its mean."""
    tall = step * KM_PER_DEGREE
    for k in range(len(kernels)):
        lon, lat, width, q, weight = kernels[k]
        if width > 2 * tall:
            continue
        wide = tall * max(math.cos(math.radians(lat)), 1e-3)
        column, row = round((lon - x[0]) / step), round((lat - y[0]) / step)
        narrow, n = width < tall / 4, math.ceil(2 * tall / max(width, tall / 4))
        east, north = (lon - x[0]) / step - column, (lat - y[0]) / step - row
        hits = _scatter(east, north, width / wide, width / tall, q, _POINTS if narrow else 0)
        for j in range(max(row - 2, 0), min(row + 3, len(y))):
            for i in range(max(column - 2, 0), min(column + 3, len(x))):
                center = _density(lon, lat, width, q, x[i], y[j])
                if narrow and hits[j - row + 2, i - column + 2] >= 4:
                    mean = hits[j - row + 2, i - column + 2] / (_POINTS * wide * tall)
                else:
                    parts, mean = n if max(abs(j - row), abs(i - column)) < 2 else 2, 0.0
                    for part in range(parts * parts):
                        dx = step * ((part % parts + 0.5) / parts - 0.5)
                        dy = step * ((part // parts + 0.5) / parts - 0.5)
                        mean += _density(lon, lat, width, q, x[i] + dx, y[j] + dy) / parts**2
                    if narrow:
                        mean = min(mean, 4 / (_POINTS * wide * tall))
                density[j, i] += weight * (mean - center)


@compiled(error_model="numpy")
def _scatter(east: float, north: float, across: float, up: float, q: float, n: int) -> Any:
    """How many of n points, spread as the kernel is, fall in each of the 5 by 5 nearest cells."""
    hits = np.zeros((5, 5))
    for k in range(n):
        r = math.sqrt(math.expm1(min(math.log1p(-(k + 0.5) / n) / (1 - q), 60.0)))
        i = east + r * across * math.sin(k * _GOLDEN_ANGLE) + 2.5
        j = north + r * up * math.cos(k * _GOLDEN_ANGLE) + 2.5
        if 0 <= i < 5 and 0 <= j < 5:
            hits[int(j), int(i)] += 1
    return hits


@compiled(error_model="numpy")
def _density(lon: float, lat: float, width: float, q: float, x: float, y: float) -> float:
    squeeze = math.cos(math.radians(lat)) * math.cos(math.radians(y))
    half = (
        math.sin(math.radians(y - lat) / 2) ** 2
        + squeeze * math.sin(math.radians(x - lon) / 2) ** 2
    )
    return float(
        (q - 1) / (math.pi * width**2) * (1 + half * (2 * EARTH_RADIUS / width) ** 2) ** -q
    )
