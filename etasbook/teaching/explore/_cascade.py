"""A sequence as a family tree, and as magnitudes against time."""

from dataclasses import asdict, replace

import numpy as np
from matplotlib.collections import LineCollection

import etasbook as eb
from etasbook.plots import COLORS
from etasbook.teaching.explore._explorable import Data, Explorable, require, slider, still

_LAW = eb.Params(mu=0.25, K=1.0, alpha=1.6, c=0.5, p=1.7)
_M0, _MMAX, _B, _END, _SHOCK_DAY = 3.0, 6.0, 1.0, 100.0, 30.0


def cascade(n: float = 0.7, *, shock: float | None = 6.5, rng: int = 1) -> Explorable:
    """A hundred simulated days, and who triggered whom.

    Parameters
    ----------
    n
        The branching ratio: the mean number of direct aftershocks of an event.
    shock
        The magnitude of an earthquake to impose on day 30, or None.
    """
    require("n", n, 0, 1.5)
    unit = replace(_LAW, K=1 / eb.branching_ratio(_LAW, m0=_M0, mmax=_MMAX, b=_B))
    shocks = [] if shock is None else [(_SHOCK_DAY, shock)]
    catalog = eb.simulate(
        replace(unit, K=n * unit.K), m0=_M0, mmax=_MMAX, b=_B, end=_END, mainshocks=shocks, rng=rng
    )
    time, parent = catalog.time, np.asarray(catalog["parent"])
    colors = np.where(parent < 0, COLORS["data"], COLORS["corrected"])
    colors[time == _SHOCK_DAY] = COLORS["published"]
    for child in np.flatnonzero(parent >= 0):
        if colors[parent[child]] == COLORS["published"]:
            colors[child] = COLORS["published"]
    height = catalog["generation"] + (parent >= 0) * np.random.default_rng(rng).uniform(
        -0.25, 0.25, len(time)
    )
    points, sizes = np.column_stack([time, height]), 8 * 2.2 ** (catalog.magnitude - _M0)

    figure = still(4.4)
    top, bottom = figure.subplots(2, 1, sharex=True)
    top.scatter(time, catalog.magnitude, sizes, colors, alpha=0.8, linewidths=0)
    top.set(ylabel="Magnitude", xlim=(0, _END))
    links = np.stack([points[parent], points], axis=1)[parent >= 0]
    bottom.add_collection(
        LineCollection(list(links), colors=colors[parent >= 0], linewidths=0.5, alpha=0.4)
    )
    bottom.scatter(time, height, sizes, colors, alpha=0.8, linewidths=0)
    bottom.set(xlabel="Time (days)", ylabel="Generation")
    bottom.yaxis.get_major_locator().set_params(integer=True)
    bottom.invert_yaxis()

    def data() -> Data:
        return {
            "law": asdict(unit),  # with a branching ratio of 1
            "magnitudes": {"m0": _M0, "mmax": _MMAX, "b": _B},
            "end": _END,
            "shocks": shocks,
            "seed": rng,
            "sliders": {
                "n": slider(np.linspace(0, 1.5, 31), n),
                "day": slider(np.linspace(0, _END, 201), _END),
            },
        }

    alt = "Simulated earthquakes against time, above a tree that joins each one to its parent."
    return Explorable("cascade", figure, data, alt=alt)
