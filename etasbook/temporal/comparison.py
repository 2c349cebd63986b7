"""Judging posteriors of a real sequence, where no truth is known: residuals and WAIC."""

from dataclasses import replace

from etasbook._types import Seed
from etasbook.inference.results import Fit, Posterior
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params


def central_params(model: TemporalETAS, fit: Fit) -> Params:
    """One set of parameters to draw a fit by: its estimate, unless it is a posterior.

    The separate medians of a curved posterior can lie off its ridge. So take the likeliest of them
    and some 50 draws, and scale mu and K, if both are free, to expect the events observed.
    """
    estimate: Params = fit.params
    if not isinstance(fit, Posterior):
        return estimate
    draws = fit.draws.iloc[:: max(len(fit.draws) // 50, 1)].to_dict("records")
    best = max([estimate, *map(model.params_from, draws)], key=model.log_likelihood)
    if fit.draws[["mu", "K"]].nunique().min() == 1:
        return best
    factor = model.n_events / model.residuals(best).total
    return replace(best, mu=factor * best.mu, K=factor * best.K)


def waic_gain(model: TemporalETAS, fit: Posterior, *, ess: int, rng: Seed) -> dict[str, float]:
    """WAIC of a ``censored`` fit and of a ``standard`` one to the same events.

    The ``gain`` is the second less the first; its ``error`` comes from the events' scatter.
    """
    plain = TemporalETAS(model.catalog, model.m0, model.start, model.end)
    standard = plain.waic(plain.sample(rng=rng, ess=ess), draws=200)
    censored = model.waic(fit, draws=200)
    gain = standard.pointwise - censored.pointwise
    return {
        "standard": standard.value,
        "censored": censored.value,
        "gain": float(gain.sum()),
        "error": float(gain.std() * len(gain) ** 0.5),
    }
