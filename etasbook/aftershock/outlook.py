"""The early aftershock forecast, and the tables and sentences that it is published as."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from etasbook._types import Indices, Seed, When
from etasbook.aftershock.futures import Futures
from etasbook.aftershock.learning import likelihood, posterior_draws
from etasbook.aftershock.prior import NAMES, REACH, SequencePrior, world_prior
from etasbook.aftershock.rates import Parents
from etasbook.aftershock.sequence import Sequence, find_sequence
from etasbook.aftershock.wording import SPANS, blocks, cautions
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike
from etasbook.errors import EtasError
from etasbook.magnitudes import lowest_reported


def aftershocks(
    catalog: Catalog,
    *,
    mainshock: When | None = None,
    at: When | None = None,
    m0: float | None = None,
    region: RegionLike | None = None,
    prior: SequencePrior | None = None,
    learn: bool = True,
    mmax: float | None = None,
    n_sequences: int = 1000,
    rng: Seed = 0,
) -> Outlook:
    """Forecast a sequence's aftershocks, from what other sequences did and its own events so far.

    Times and magnitudes suffice, and the catalog may hold the mainshock alone. The result says
    what was chosen. It is for teaching and research, not for decisions about safety.

    Parameters
    ----------
    mainshock
        Its time, to within two minutes, or its date. By default the largest recent event.
    at
        When the forecast is issued: by default, at the last event. The catalog is taken to be
        up to date until then. Later events never inform the forecast.
    m0
        The catalog's usual magnitude of completeness; the losses of the first hours are allowed
        for. By default it is estimated.
    region
        The zone. By default a circle of twice the rupture's length, and at least 50 km.
    prior
        By default `world_prior` for this threshold.
    learn
        If false, the parameters come from the prior alone. The events so far still trigger.
    mmax
        The largest possible magnitude: by default 9.5, or 0.5 above the largest event.
    n_sequences
        How many futures to simulate.

    Examples
    --------
    >>> alone = Catalog.from_arrays([0.0], [7.0])
    >>> aftershocks(alone).counts(days=7, magnitude=5).shape
    (1000,)
    """
    sequence = find_sequence(catalog, mainshock=mainshock, at=at, m0=m0, region=region)
    return forecast_sequence(
        sequence, prior=prior, learn=learn, mmax=mmax, n_sequences=n_sequences, rng=rng
    )


def forecast_sequence(
    sequence: Sequence,
    *,
    prior: SequencePrior | None = None,
    learn: bool = True,
    mmax: float | None = None,
    days: float = 365.0,
    n_sequences: int = 1000,
    rng: Seed,
) -> Outlook:
    """`aftershocks` for a sequence that `find_sequence` has cut, looking so many days ahead."""
    if not 2 <= n_sequences <= 100_000:
        raise EtasError(f"the number of sequences must be from 2 to 100,000, not {n_sequences}")
    if not 0 < days < math.inf:
        raise EtasError(f"days must be positive, not {days:g}")
    prior = world_prior(sequence.m0) if prior is None else prior
    if not isinstance(prior, SequencePrior):
        raise EtasError(f"the prior must be a SequencePrior, not {type(prior).__name__}")
    rng, parents = np.random.default_rng(rng), Parents(sequence, prior.c)
    largest = parents.pivot + REACH
    mmax = max(9.5, largest + 0.5) if mmax is None else mmax
    if not largest < mmax < 12:
        raise EtasError(f"mmax ({mmax:g}) must be above the M{largest:g} so far, and below 12")
    if learn:
        log_likelihood = likelihood(parents, prior.trust)
        theta, effective = posterior_draws(log_likelihood, prior, n_sequences, rng)
    else:
        theta, effective = prior.from_normal(rng.standard_normal((n_sequences, len(NAMES)))), np.inf
    futures = Futures(parents, theta, prior.drift, mmax, days, rng)
    draws = pd.DataFrame(theta, columns=list(NAMES))
    return Outlook(sequence, prior, draws, effective >= 200, mmax, days, futures)


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """An aftershock forecast. Every span of days starts when it is issued.

    Attributes
    ----------
    sequence
        The events behind it, and the choices made.
    prior, draws
        The prior, and a row of parameters for each simulated sequence.
    converged
        Whether the draws rest on 200 or more effective samples.
    mmax, days
        The largest possible magnitude, and how far ahead the sequences run.
    """

    sequence: Sequence
    prior: SequencePrior
    draws: pd.DataFrame
    converged: bool
    mmax: float
    days: float
    _futures: Futures

    def counts(self, days: float, magnitude: float) -> Indices:
        """The number of events from this magnitude up, in each simulated sequence.

        They are the events that the catalog will record, so small ones lost in the first hours
        are not counted.
        """
        return self._futures.counts(*self._checked(days, magnitude))

    def probability(self, days: float, magnitude: float) -> float:
        """The chance of one or more events from this magnitude up, smooth however small."""
        return self._futures.probability(*self._checked(days, magnitude))

    def larger(self, days: float) -> float:
        """The chance of an event larger than the mainshock."""
        return self.probability(days, self.sequence.magnitude + max(self.sequence.step / 2, 1e-4))

    def table(self) -> pd.DataFrame:
        """A row for each span of ``days`` and each ``magnitude``.

        It has the ``probability`` of one or more events from that magnitude up, and the ``median``
        and 95% range (``lower``, ``upper``) of their number.
        """
        return self._table.copy()

    def check(self) -> pd.DataFrame:
        """The forecast against the catalog's later events, for the spans that they cover.

        A row has ``days``, ``magnitude``, the number ``observed``, whether the 95% range ``held``
        it, and the shares of the simulated sequences with ``at_most`` and ``at_least`` so many.
        If the catalog covers less than a day, its own span is used.
        """
        sequence, rows = self.sequence, []
        covered = sequence.end - sequence.at
        spans = [days for days in self._spans() if days <= covered]
        for days in spans or [covered] * (covered > 0):
            for magnitude in self._magnitudes():
                if magnitude >= sequence.m0:
                    counts, seen = self.counts(days, magnitude), sequence.observed(days, magnitude)
                    lower, _, upper = _limits(counts)
                    tails = np.mean(counts <= seen), np.mean(counts >= seen)
                    rows.append([days, magnitude, seen, lower <= seen <= upper, *tails])
        columns = ["days", "magnitude", "observed", "held", "at_most", "at_least"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> pd.DataFrame:
        """A row per parameter: its median ``estimate``, and ``lower`` and ``upper`` 95% limits."""
        limits = self.draws.quantile([0.5, 0.025, 0.975]).T
        return limits.set_axis(["estimate", "lower", "upper"], axis=1)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for caution. They are displayed with the forecast."""
        return tuple(cautions(self, float(self._futures.capped.mean())))

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = [
            [days, m, self.probability(days, m), *_limits(self.counts(days, m))]
            for days in self._spans()
            for m in self._magnitudes()
        ]
        columns = ["days", "magnitude", "probability", "lower", "median", "upper"]
        return pd.DataFrame(rows, columns=columns)

    def _spans(self) -> list[float]:
        return [days for days in SPANS if days < self.days] + [self.days]

    def _magnitudes(self) -> list[float]:
        """The threshold and whole magnitudes; smaller ones too if it is near the mainshock's."""
        m0, main = self.sequence.m0, self.sequence.magnitude
        highest = math.floor(max(main + 1, min(main + 2, 7)))
        if m0 > main - 1:
            levels = set(
                map(float, range(math.floor(min(main - 2, max(main - 4, 3))), highest + 1))
            )
        else:
            levels = {m0, *map(float, range(math.ceil(m0), highest + 1))}
        return sorted(level for level in levels if level < self.mmax)

    def _checked(self, days: float, magnitude: float) -> tuple[float, float]:
        if not 0 < days <= self.days:
            raise EtasError(f"days must be above 0 and at most {self.days:g}, not {days:g}")
        if not self.sequence.m0 - 8 <= magnitude < math.inf:
            raise EtasError(f"a magnitude of {magnitude:g} is out of this forecast's reach")
        return float(days), lowest_reported(magnitude, self.sequence.step)

    def __repr__(self) -> str:
        parts = (
            part + "\n" if isinstance(part, str) else part.to_string() + "\n"
            for part in blocks(self)
        )
        return "\n".join(parts).rstrip()

    def _repr_html_(self) -> str:
        parts = (
            "<p>" + html.escape(part).replace("\n", "<br>") + "</p>"
            if isinstance(part, str)
            else part.to_html(border=0)
            for part in blocks(self)
        )
        return f"<div>{''.join(parts)}</div>"


def _limits(counts: Indices) -> Indices:
    return np.quantile(counts, [0.025, 0.5, 0.975], method="inverted_cdf").astype(int)
