"""Our posteriors against those of emcee, whose answers are recorded in emcee.json.

To record them again, which takes half a minute, run this file with the folder ``reference/`` as its
argument.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import etasbook as eb
from etasbook.inference.coordinates import Coordinates
from etasbook.spacetime.params import SpaceTimeParams
from etasbook.teaching.papers.ebrahimian import ebrahimian_model

RECORD = Path(__file__).with_name("emcee.json")
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
SPATIAL = ["beta", "alpha", "c", "p", "d0", "q", "gamma"]


def naylors(folder, name):
    return eb.TemporalETAS(eb.read_catalog(folder / f"naylor-{name}.csv"), 2.5, 0, 1000)


def sixteen_events():
    events = eb.load_dataset("laquila").select(min_magnitude=2.5)
    return eb.TemporalETAS(events, 2.5, 0, events.time[15])


def short_history():
    events = eb.load_dataset("laquila").select(start="2009-04-05", min_magnitude=3)
    return ebrahimian_model(events, 3, (13, 13.8, 42, 42.8), "2009-04-05", end=events.time[15])


def assert_agrees(model, priors, name):
    """Each posterior puts the same mass below five quantiles, within their Monte Carlo error."""
    peer = json.loads(RECORD.read_text())[name]
    fit = model.sample(priors=priors, rng=1, ess=3000)
    below = (fit.draws.to_numpy()[:, None] < peer["quantiles"]).mean(axis=0)
    error = np.sqrt(np.square(peer["errors"]) + (LEVELS * (1 - LEVELS) / 3000)[:, None])
    assert fit.converged and error.max() < 0.025
    assert (abs(below - LEVELS[:, None]) < 4 * error).all()


@pytest.mark.parametrize("name", ["quiet", "seeded"])
def test_naylors_catalogs(reference, name):
    assert_agrees(naylors(reference, name), "naylor", name)


def test_sixteen_events():
    assert_agrees(sixteen_events(), "broad", "sixteen")


def test_a_short_history_in_space_and_time():
    peer = json.loads(RECORD.read_text())["space-time"]
    logs = np.log(short_history().sample(rng=1, ess=600).draws[SPATIAL])
    assert (np.abs(logs.mean() - peer["mean"]) < 0.3 * np.array(peer["sd"])).all()
    assert logs.std().to_numpy() == pytest.approx(peer["sd"], rel=0.2)


def run_emcee(log_posterior, start, steps):
    import emcee

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    peer = emcee.EnsembleSampler(*start.shape, log_posterior, vectorize=True, moves=moves)
    peer.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), steps)
    return peer.get_chain(discard=250)


def temporal_answer(model, priors, steps):
    """Quantiles, and the error of the mass below each, from the scatter of the walkers."""
    scale = Coordinates(eb.PRIORS[priors])

    def log_posterior(z):
        values = [model._likelihood.value(theta) for theta in scale.values(z)]
        return values - (z * z).sum(axis=1) / 2

    start = [scale.of(row) for _, row in model.laplace(priors=priors, rng=1).draws[:32].iterrows()]
    chain = scale.values(run_emcee(log_posterior, np.array(start), steps))
    quantiles = np.quantile(chain, LEVELS, axis=(0, 1))
    errors = (chain[:, :, None] < quantiles).mean(axis=0).std(axis=0, ddof=1) / 32**0.5
    return {"quantiles": quantiles, "errors": errors}


def space_time_answer(model):
    """The logarithms' means and spreads, with the paper's priors and its k written out afresh."""
    centers = np.array([model.priors[name].mean_log for name in SPATIAL])
    mu = model.priors["mu"].value

    def log_posterior(logs):
        values = dict(zip(SPATIAL, np.exp(logs), strict=True))
        if min(values["p"], values["q"]) <= 1:
            return -np.inf
        unit = SpaceTimeParams(k=1, mu=0, **values)
        k = (model.n_events - mu * (model.end - model.start)) / model.compensator(unit)
        return model.log_likelihood(replace(unit, k=k, mu=mu)) - 2 * np.sum((logs - centers) ** 2)

    start = centers + np.random.default_rng(1).normal(0, 0.02, (20, 7))
    chain = run_emcee(lambda rows: [log_posterior(row) for row in rows], start, 1200)
    return {"mean": chain.mean(axis=(0, 1)), "sd": chain.std(axis=(0, 1))}


if __name__ == "__main__":
    answers = {
        "quiet": temporal_answer(naylors(Path(sys.argv[1]), "quiet"), "naylor", 2500),
        "seeded": temporal_answer(naylors(Path(sys.argv[1]), "seeded"), "naylor", 1200),
        "sixteen": temporal_answer(sixteen_events(), "broad", 2500),
        "space-time": space_time_answer(short_history()),
    }
    text = json.dumps(answers, default=np.ndarray.tolist)
    RECORD.write_text(text + "\n")
