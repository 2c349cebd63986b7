"""The synthetic twin: what a fit would find in catalogs like this one, if the model were true."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from etasbook._types import Array, Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError, require
from etasbook.experiments import repeat
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import NAMES, Params

_MOST_IMPOSED = 10  # events; they do not follow the intensity, so many would bias the refits


@dataclass(frozen=True, eq=False, repr=False)
class Twin:
    """Refits of catalogs simulated from known parameters.

    Attributes
    ----------
    truth
        The parameters that were simulated.
    imposed
        The large events that every catalog shares with the real one.
    example
        One simulated catalog.
    fits
        A row per catalog and parameter: ``estimate``, ``lower``, ``upper`` and ``n_events``.
    failed
        The number of catalogs that ran away, or had too few events to fit. They are not in `fits`.
    n_observed
        The number of events in the real window.
    """

    truth: Params
    imposed: Catalog
    example: Catalog
    fits: pd.DataFrame
    failed: int
    n_observed: int
    _lacks_parents: bool

    def summary(self) -> pd.DataFrame:
        """Per parameter: the truth, the median estimate, its relative bias, and the coverage.

        The coverage is the fraction of 95% intervals that hold the truth.
        """
        truth = pd.Series(vars(self.truth))[list(NAMES)]
        true = self.fits["parameter"].map(truth)
        covered = (self.fits["lower"] <= true) & (true <= self.fits["upper"])
        median = self.fits.groupby("parameter")["estimate"].median()
        table = pd.DataFrame({"truth": truth}).assign(median=median, bias=median / truth - 1)
        return table.assign(coverage=covered.groupby(self.fits["parameter"]).mean())

    def _remarks(self) -> list[str]:
        sizes, table = self.fits.groupby("repetition")["n_events"].first(), self.summary()
        low, high = sizes.quantile([0.05, 0.95])
        remarks = [
            f"{len(sizes)} simulated catalogs were refitted. Nine in ten have {low:,.0f} to "
            f"{high:,.0f} events; the real one has {self.n_observed:,}."
        ]
        if not sizes.min() <= self.n_observed <= sizes.max() and len(sizes) >= 20:
            remarks.append(
                "That is outside their range, so the twin is an imperfect likeness, and the fit "
                "would misjudge the size of such a sequence."
            )
        if self.failed:
            remarks.append(
                f"Another {self.failed} ran away or had too few events to fit, so the table "
                "describes only the well-behaved ones."
            )
        unlikely = special.bdtr(np.rint(table["coverage"] * len(sizes)), len(sizes), 0.95) < 0.01
        if len(short := table.index[unlikely]):
            remarks.append(
                f"The 95% intervals of {', '.join(short)} hold the truth less often than they "
                "should, by more than chance: expect the same of the real fit."
            )
            if self._lacks_parents:
                remarks.append(
                    "A likely cause is that missed events trigger too, which the fit leaves out; "
                    "etasbook fit --unseen-parents allows for it."
                )
        else:
            remarks.append("No interval misses the truth more often than chance would explain.")
        return remarks

    def _table(self) -> pd.DataFrame:
        table = self.summary()
        formats = {"truth": "{:.3g}", "median": "{:.3g}", "bias": "{:+.0%}", "coverage": "{:.0%}"}
        return pd.DataFrame({name: table[name].map(form.format) for name, form in formats.items()})

    def __repr__(self) -> str:
        return "\n".join([self._table().to_string(), *self._remarks()])

    def _repr_html_(self) -> str:
        return f"<div>{self._table().to_html(border=0)}<p>{' '.join(self._remarks())}</p></div>"


def synthetic_twin(
    model: TemporalETAS, params: Params, n: int = 100, *, rng: Seed, workers: int = -1
) -> Twin:
    """Simulate n catalogs from `params`, and refit each by Laplace's approximation.

    They share the model's window, history, largest events and options, and their times and
    magnitudes are rounded like the real ones.
    Simulated magnitudes stop at the largest of the other events, so none is counted twice. The
    refits are given the true curve or table of completeness, so its errors are not in the result.

    Parameters
    ----------
    workers
        The number of processes; -1 is one per core.
    """
    require(model, TemporalETAS, ", such as an audit's recommended.model")
    model.log_likelihood(params)  # refuses parameters that are not this model's
    recipe = _Recipe(model, params)
    table = repeat(recipe.refit, n, rng=rng, workers=workers)
    if "parameter" not in table:
        raise EtasError(f"all {n} simulated catalogs ran away, or had too few events to fit")
    fits = table.dropna(subset="parameter").reset_index(drop=True)
    example = recipe.catalog(int(fits["seed"].iloc[0]))
    failed = n - fits["repetition"].nunique()
    fits = fits.drop(columns=["seed", "error"])
    lacks_parents = model.censoring is not None and model.censoring.unseen_parents is False
    return Twin(params, recipe.imposed, example, fits, failed, model.n_events, lacks_parents)


class _Recipe:
    """A model, the parameters to simulate, and the large events that every catalog is given."""

    def __init__(self, model: TemporalETAS, params: Params) -> None:
        self.model, self.params = model, params
        m, step = model.events.magnitude, model.window.step
        count = min(max(len(m) // 200, int(np.sum(m >= model.m0 + 2.5)), 1), _MOST_IMPOSED)
        large = np.isin(np.arange(len(m)), np.argsort(m)[-count:])
        large |= m >= model.large_shocks.magnitude.min(initial=np.inf)
        self.imposed = model.events.select(large)
        self.mmax = float(m[~large].max(initial=model.window.lowest + 0.01)) + step / 2
        self.b = None if np.ptp(m) > 0.05 else 1.0
        self.tick = _tick(model.events.time)

    def catalog(self, seed: int) -> Catalog:
        """One catalog, as the network would have recorded and rounded it."""
        events = self.model.simulate(
            self.params,
            rng=seed,
            b=self.b,
            mmax=self.mmax,
            mainshocks=zip(self.imposed.time, self.imposed.magnitude, strict=True),
            max_events=20 * self.model.n_events + 1000,
        )
        if not self.tick:
            return events
        zero, real = self.model.events.time[0], np.isin(events.time, self.model.catalog.time)
        ticks = np.rint((events.time - zero) / self.tick)
        on_grid = np.rint((self.model.catalog.time - zero) / self.tick)
        nearest = np.searchsorted(on_grid, ticks).clip(0, len(on_grid) - 1)
        shared = on_grid[nearest] == ticks  # these must tie with the real time to the last bit
        time = np.where(shared, self.model.catalog.time[nearest], zero + self.tick * ticks)
        frame = pd.DataFrame({"time": np.where(real, events.time, time)})
        return Catalog(frame.assign(magnitude=events.magnitude), origin=events.origin)

    def refit(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        """A row per parameter, or none if the catalog ran away or is too small."""
        seed = int(rng.integers(2**31))
        try:
            model = TemporalETAS(self.catalog(seed), **self.model.options)
            table = model.laplace(rng=rng).summary().loc[list(NAMES)]
        except EtasError:
            return []
        table = table.assign(n_events=model.n_events, seed=seed)
        rows: list[dict[str, Any]] = table.reset_index(names="parameter").to_dict("records")
        return rows


def _tick(time: Array) -> float:
    """The step, in days, to which nine in ten times are rounded; or 0."""
    gaps = np.diff(np.unique(time))
    for step in (1, 0.1, 1 / 24, 0.01, 0.001, 1 / 1440, 1e-4, 1 / 86_400):
        if len(gaps) and np.mean(np.abs(gaps / step - np.rint(gaps / step)) < 1e-3) >= 0.9:
            return step
    return 0.0
