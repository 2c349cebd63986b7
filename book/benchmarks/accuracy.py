"""The error of the space-time sums, against the same sums over every pair."""

import numpy as np
import pandas as pd

import etasbook as eb
from etasbook.spacetime._pairs import Pairs
from etasbook.spacetime._smoothing import Smoother
from etasbook.spacetime.geometry import cartesian

# alpha, d, gamma, c, p and q
_TRIGGERING = {
    "typical": (1.3, 1.0, 0.5, 0.01, 1.1, 1.6),
    "wide, light tails": (2.3, 7.0, 0.2, 0.1, 1.4, 2.5),
    "narrow, heavy tails": (0.5, 0.1, 0.9, 1e-4, 0.8, 1.2),
}
# D and Q
_SMOOTHING = {"typical": (2, 0.5), "wide, light tails": (10, 2), "narrow, heavy tails": (0.5, 0.2)}


def errors(catalog: eb.Catalog) -> pd.DataFrame:
    """Relative errors of the triggered rate and of the smoothed density, at every event."""
    time, mark = catalog.time, catalog.magnitude - catalog.magnitude.min()
    xyz, weights = cartesian(catalog.longitude, catalog.latitude), np.ones(len(time))
    both = [Pairs(time, xyz, time, xyz, mark, exact=exact) for exact in (False, True)]
    found = {}
    for name, (alpha, d, gamma, *shape) in _TRIGGERING.items():
        fast, true = (s.rate(np.exp(alpha * mark), d * np.exp(gamma * mark), *shape) for s in both)
        found["triggering", name] = fast[true > 0] / true[true > 0] - 1
    for name, (D, Q) in _SMOOTHING.items():
        fast, true = (Smoother(xyz, weights, D, Q, exact=e).sums(D, Q)[0] for e in (False, True))
        found["background", name] = fast / true - 1
    rows = [(e.mean(), np.sqrt(np.mean(e**2)), abs(e).max()) for e in found.values()]
    return pd.DataFrame(
        rows, pd.MultiIndex.from_tuples(found), ["mean", "root mean square", "largest"]
    )
