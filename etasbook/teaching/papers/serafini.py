"""A fit of the Amatrice sequence that Serafini, Lindgren and Naylor (2022) made with R-INLA.

It uses the linearized method, so it tests `TemporalETAS.linearize` against the authors' own
software. The numbers summarize the fit kept in ``code_for_paper/fits`` of their repository
Serra314/Hawkes_process_tutorials, at commit 421da84.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from etasbook.catalogs.datasets import load_dataset
from etasbook.inference.priors import LogNormal
from etasbook.inference.results import Posterior
from etasbook.plots.posteriors import marginals
from etasbook.plots.style import COLORS
from etasbook.temporal.model import TemporalETAS

_WIDE = LogNormal(0, 2)

#: Their priors: mu, K, alpha, c and p - 1 are each lognormal.
PRIORS = MappingProxyType(
    {"mu": _WIDE, "K": _WIDE, "alpha": _WIDE, "c": _WIDE, "p": LogNormal(0, 2, shift=1)}
)
#: Their mesh.
BINS = (0.1, 2.0, 10)


def published() -> pd.DataFrame:
    """The ``mean`` and ``sd`` of their posterior, on the standard-normal scale of each prior."""
    mean = [-1.1062, 0.3388, 0.42302, -1.9947, -0.8140]
    sd = [0.0792, 0.0763, 0.00558, 0.0999, 0.0524]
    return pd.DataFrame({"mean": mean, "sd": sd}, list(PRIORS))


def amatrice_model() -> TemporalETAS:
    """The bundled events in their box and their 357 days: 1,136, where their own file has 1,137."""
    events = load_dataset("amatrice").select(region=(12.9, 13.6, 42.44, 43.1))
    start = float(events.select(min_magnitude=5.5).time[0])
    return TemporalETAS(events.select(start=start), m0=2.99, start=start, end=start + 357)


def normal_summary(posterior: Posterior) -> pd.DataFrame:
    """One of our posteriors, summarized as `published` summarizes theirs."""
    z = pd.DataFrame({name: PRIORS[name].to_normal(posterior.draws[name]) for name in PRIORS})
    return pd.DataFrame({"mean": z.mean(), "sd": z.std()})


def compare(
    posteriors: Mapping[str, Posterior], *, show: str | Sequence[str], colors: Sequence[str]
) -> Any:
    """Draw our marginals over the Gaussians that have the published means and widths."""
    names = [show] if isinstance(show, str) else show
    axs = marginals(posteriors, show=names, colors=colors, log=set(names) - {"alpha"}, legend=False)
    steps = np.linspace(-4, 4, 200)
    for ax, name in zip(axs, names, strict=True):
        mean, sd = published().loc[name]
        values = PRIORS[name].from_normal(mean + sd * steps)
        theirs = ax.fill_between(values, np.exp(-(steps**2) / 2), color=COLORS["published"], lw=0)
        theirs.set_alpha(0.45)
    labels = [*posteriors, "published (R-INLA)"]
    ax.figure.legend([*ax.lines, theirs], labels, loc="outside upper center", ncols=len(labels))
    return axs
