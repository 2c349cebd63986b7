"""What a fit returns: estimates with their uncertainty, and whether to believe them."""

import html
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.inference.priors import Prior


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ABC):
    """The part that every fit shares.

    Attributes
    ----------
    method
        How it was found, in words.
    params
        The point estimate: the maximum, the posterior median, or an approximation's mode.
    log_likelihood
        At `params`.
    converged
        Whether the optimizer or sampler met its own test.
    warnings
        Reasons for caution, such as a parameter on a boundary. They are displayed with the fit.
    model
        The model that was fitted. It holds all that made the fit: the events and their selection,
        the detection rule, the law of magnitudes, and the priors, ties and fixed values.
    """

    method: str
    params: Any
    log_likelihood: float
    converged: bool
    warnings: tuple[str, ...]
    model: Any = field(default=None, kw_only=True)

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """A row per parameter: its ``estimate``, and the ``lower`` and ``upper`` 95% limits."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its model's events and options, as JSON that `load_fit` opens."""
        from etasbook.saving import save_fit

        save_fit(self, path)

    def simulate(self, *, rng: Seed, **options: Any) -> Catalog:
        """Another catalog of the fitted window, after the same history, as it would be recorded.

        A posterior uses one of its draws. `options` are those of the model's ``simulate``.
        """
        if self.model is None:
            raise EtasError("only a fit of TemporalETAS or SpaceTimeETAS can be simulated")
        rng = np.random.default_rng(rng)
        (params,) = self.model.draws_of(self, 1, rng)
        simulated: Catalog = self.model.simulate(params, rng=rng, **options)
        return simulated

    def _point(self) -> pd.Series:
        return pd.Series(self.params if isinstance(self.params, Mapping) else vars(self.params))

    def _title(self) -> str:
        return f"{self.method}, 95% intervals; log-likelihood {self.log_likelihood:.2f}"

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.4g}".format)
        return "\n".join([self._title(), table, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format, border=0)
        notes = "".join(f"<p><b>Caution:</b> {html.escape(w)}</p>" for w in self.warnings)
        return f"<div><p>{html.escape(self._title())}</p>{table}{notes}</div>"


@dataclass(frozen=True, eq=False, repr=False)
class Maximum(Fit):
    """A maximum-likelihood fit.

    Intervals come from the curvature at the maximum where a parameter is well determined, and
    from the profile likelihood where it is not. They are computed when first asked for.
    """

    _intervals: Callable[[], pd.DataFrame]

    @cached_property
    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self._point()}).join(self._intervals())

    def summary(self) -> pd.DataFrame:
        return self._table.copy()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_table": self._table, "_intervals": None}


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Fit):
    """A posterior distribution, exact or approximate, held as draws.

    Attributes
    ----------
    draws
        A column per parameter and a row per draw, indexed by chain and draw.
    priors
        The priors that it rests on.
    diagnostics
        Per parameter, ``r_hat`` and the bulk effective sample size ``ess``. Empty for an
        approximation, whose draws are independent.
    trace
        The iterations that led to an approximation's mode, where the method records them.
    """

    draws: pd.DataFrame
    priors: Mapping[str, Prior]
    diagnostics: pd.DataFrame = field(default_factory=pd.DataFrame)
    trace: pd.DataFrame | None = None

    def summary(self) -> pd.DataFrame:
        lower, upper = self.draws.quantile([0.025, 0.975]).to_numpy()
        table = pd.DataFrame({"lower": lower, "upper": upper}, index=self.draws.columns)
        table.insert(0, "estimate", self._point())
        return table.join(self.diagnostics)

    def to_arviz(self) -> Any:
        """The draws as the `xarray.DataTree` that ArviZ's functions take."""
        import xarray

        return xarray.DataTree.from_dict({"posterior": self.draws.to_xarray()})
