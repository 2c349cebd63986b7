"""The simulated line that corrects for a catalog's boundaries (Li et al., Eqs 16 and 17)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Seed
from etasbook.branching.estimators import formula
from etasbook.branching.simulation import simulate, triggered_fraction
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.experiments import repeat
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.triggering import Triggering


@dataclass(frozen=True, eq=False)
class BoundaryLine:
    """``n_true = q1 n'_app + q2`` (Li et al. 2024, Eq 16). Call it to evaluate it.

    `table` holds, for each true n, the ``mean`` and ``std`` of the triggered fraction n'_app.
    """

    q1: float
    q2: float
    table: pd.DataFrame

    def __call__(self, fraction: Any) -> Any:
        return self.q1 * fraction + self.q2

    def sigma(self, fraction: float) -> float:
        """The scatter of n_true between catalogs with this triggered fraction (Eq 17)."""
        return self.q1 * float(np.interp(self(fraction), self.table.index, self.table["std"]))


def boundary_line(
    law: Triggering,
    background: BackgroundMap,
    *,
    b: float,
    mmax: float,
    n_events: float,
    start: float,
    end: float,
    history: Catalog | None = None,
    ratios: Sequence[float] = (0.5, 0.6, 0.7, 0.8, 0.9),
    n_catalogs: int = 20,
    rng: Seed,
    workers: int = -1,
) -> BoundaryLine:
    """Simulate catalogs of known n, and count the triggered fraction in the region and period.

    For each n in `ratios`, k is scaled to give that n, and the background is scaled to
    ``(1 - n) n_events`` events, as in Section 3 of the paper, which takes 100 catalogs for each.

    Parameters
    ----------
    n_events
        The number of events of magnitude ``law.m0`` and up that the real catalog holds.
    history
        Auxiliary events, whose children count as triggered.
    """
    if n_catalogs < 2 or len(set(ratios)) < 2 or not all(0 < n < 1 for n in ratios):
        raise EtasError("the line needs 2 or more catalogs at 2 or more ratios between 0 and 1")
    one = partial(
        _one_catalog,
        law=replace(law, k=law.k / formula(law, b=b, mmax=mmax)),
        background=replace(background, rate=n_events / (end - start)),
        magnitudes=GutenbergRichter(law.m0, b, mmax),
        start=start,
        end=end,
        history=history,
    )
    runs = repeat(one, n_catalogs, rng=rng, settings={"n": ratios}, workers=workers)
    table = runs.groupby("n")["fraction"].agg(["mean", "std"])
    slope, intercept = np.polyfit(table.index, table["mean"], 1).tolist()
    if not slope > 0:
        raise EtasError("the simulated catalogs are too small to tell one n from another")
    return BoundaryLine(1 / slope, -intercept / slope, table)


def _one_catalog(
    rng: np.random.Generator, n: float, law: Triggering, background: BackgroundMap, **given: Any
) -> dict[str, float]:
    """`law` is critical and `background` has the rate of all events; n shares them out."""
    law, background = replace(law, k=n * law.k), replace(background, rate=(1 - n) * background.rate)
    catalog = simulate(law, background, rng=rng, **given)
    return {"fraction": triggered_fraction(catalog.select(region=background.region))}
