"""The integrated intensity of simulated sequences in space: its totals, its map, and draws."""

import math
from typing import Any

import numpy as np

from etasbook._progress import progress, tick
from etasbook._types import Array, Indices
from etasbook.model.sequences import Sequences
from etasbook.spacetime.geometry import all_inside, displace, outline
from etasbook.spacetime.grid import Grid
from etasbook.spacetime.gridding import cell_integrals
from etasbook.spacetime.kernels import Zone, kernel_radius
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.simulation import as_columns

_MAP_KERNELS = 4000
_ZONE_BATCH = 20_000
_PAST_SOURCES = 1_500_000  # past events times sequences, beyond which the past is sampled


class Intensity:
    """Every source of every sequence: each past event under every draw, then the simulated ones.

    Attributes
    ----------
    owner, lon, lat, width, q, children
        For each source, its sequence, its kernel, and its expected children anywhere in the window.
    """

    def __init__(self, model: SpaceTimeETAS, runs: Sequences, end: float, grid: Grid) -> None:
        self.model, self.runs, self.end, self.grid = model, runs, end, grid
        self.spontaneous = runs.mu * (end - model.end)
        n = len(runs.draws)
        history, stands_for = self._past(_PAST_SOURCES // n)
        order = np.argsort(grid.locate(*runs.events[2:]), kind="stable")  # cell by cell
        t, m, self.lon, self.lat = np.hstack([np.repeat(history, n, axis=1), runs.events[:, order]])
        self.owner = np.append(np.tile(np.arange(n), history.shape[1]), runs.owner[order])
        self.width, self.q, self.children = np.empty((3, len(t)))
        self.by_owner = np.argsort(self.owner, kind="stable")
        groups = np.split(self.by_owner, np.cumsum(np.bincount(self.owner))[:-1])
        for params, mine in zip(runs.draws, groups, strict=True):
            law = model.triggering(params)
            self.width[mine], self.q[mine] = law.width(m[mine]), law.q
            self.children[mine] = self._children(law, t[mine], m[mine])
        self.n_past = n * len(stands_for)
        self.children[: self.n_past] *= np.repeat(stands_for, n)

    def _children(self, law: Any, t: Array, m: Array) -> Array:
        children = law.children(m, np.maximum(self.model.end - t, 0), self.end - t)
        fertile = self.model.fertile
        return np.asarray(children if fertile is None else children * (m >= fertile))

    def _past(self, room: int) -> tuple[Array, Array]:
        """The past events or a sample that favors active ones, and how many each stands for."""
        history = as_columns(self.model.catalog)
        if history.shape[1] <= room:
            return history, np.ones(history.shape[1])
        activity = self._children(self.model.triggering(self.runs.draws[0]), *history[:2]) + 1e-300
        chance = np.minimum(max(room, 2) * activity / activity.sum(), 1)
        kept = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
        return history[:, kept], 1 / chance[kept]

    def integrals(self) -> Array:
        """Each sequence's intensity over the window and the region."""
        children, n, past = self.children.copy(), len(self.runs.draws), self.n_past
        zone = Zone(self.grid.region, self.lon[:past:n], self.lat[:past:n])
        with progress("integrating over the region"):
            for i in range(n):
                children[i:past:n] *= zone.mass(self.width[i:past:n], self.q[i])
                tick()
            for low in range(past, len(children), _ZONE_BATCH):
                some = slice(low, low + _ZONE_BATCH)
                zone = Zone(self.grid.region, self.lon[some], self.lat[some])
                children[some] *= zone.mass(self.width[some], self.q[some])
                tick()
        return np.asarray(np.bincount(self.owner, children) + self.spontaneous)

    def map(self, seed: int) -> Array:
        """The mean over the sequences in each cell, from a systematic sample of their kernels.

        The sample favors kernels in quiet places, so as to leave fewer specks there.
        """
        runs, grid, rng = self.runs, self.grid, np.random.default_rng(seed)
        # The intensity of a stopped sequence goes on; it may count for no more than its events.
        counts = np.bincount(runs.owner[runs.recorded], minlength=len(runs.capped))
        limit = np.minimum(counts / np.maximum(np.bincount(self.owner, self.children), 1e-300), 1)
        children = self.children * np.where(runs.capped, limit, 1)[self.owner]
        blocks = Grid(grid.region, 4 * grid.step).locate(self.lon, self.lat)
        crowding = np.sqrt(np.bincount(blocks, children) + 1e-300)[blocks]
        running = np.cumsum(children / crowding)
        marks = (np.arange(_MAP_KERNELS) + rng.random()) / _MAP_KERNELS * running[-1]
        chosen, times = np.unique(np.searchsorted(running, marks), return_counts=True)
        weight = times * crowding[chosen] * running[-1] / (_MAP_KERNELS * len(runs.capped))
        lon, lat, width, q = (column[chosen] for column in (self.lon, self.lat, self.width, self.q))
        triggered = cell_integrals(grid, lon, lat, width, q, weight)
        shape = grid.area * self.model.background.density(*np.meshgrid(*grid.centers))
        return np.asarray(triggered + self.spontaneous.mean() * shape / max(shape.sum(), 1e-300))

    def cells_by_sequence(self, n: int, rng: np.random.Generator) -> Indices:
        """For each sequence, the cells of n events drawn from its own intensity."""
        order, edges = self.by_owner, outline(self.grid.region)
        triggered = np.bincount(self.owner, self.children)
        running = np.cumsum((self.children / np.maximum(triggered, 1e-300)[self.owner])[order])
        ends = np.append(0, running[np.cumsum(np.bincount(self.owner)) - 1])
        owner = np.repeat(np.arange(len(triggered)), n)
        places, left = np.empty((2, len(owner))), np.arange(len(owner))
        for _ in range(1000):  # a draw that falls outside the region is made again
            mine, (u, v) = owner[left], rng.random((2, len(left)))
            marks = ends[mine] + u * np.diff(ends)[mine]
            parent = order[np.searchsorted(running, marks).clip(max=len(order) - 1)]
            free = v * (triggered + self.spontaneous)[mine] >= triggered[mine]
            places[:, left[free]] = self.model.background.sample(int(free.sum()), rng)
            left, parent = left[~free], parent[~free]
            lon, lat = self.lon[parent], self.lat[parent]
            km = kernel_radius(rng.random(len(left)), self.width[parent], self.q[parent])
            x, y = displace(lon, lat, km, rng.uniform(0, 2 * math.pi, len(left)))
            kept = all_inside(x, y, edges)
            places[:, left] = np.where(kept, [x, y], [lon, lat])
            if not len(left := left[~kept]):
                break
        return self.grid.locate(*places).reshape(len(triggered), n)
