"""The model of Ebrahimian et al. (2022) and five changes to it, scored in three sequences."""

from pathlib import Path

import numpy as np
import pandas as pd

import etasbook as eb
from etasbook.forecasting.evaluation import log_scores
from etasbook.teaching.papers.ebrahimian import ebrahimian_model

TABLE = Path(__file__).with_suffix(".csv")
SEQUENCES = {  # mainshock, region, m0 in each window, mmax, cell
    "kermanshah": ("2017-11-12T18:18", (45, 47, 32.5, 35.5), (3.4, 3.3, 3.3, 3, 3), 7.5, 0.01),
    "amatrice": ("2016-08-24T01:36:32", (12.8, 13.6, 42.3, 43.2), (3,) * 5, 7.5, 0.01),
    "kaikoura": ("2016-11-13T11:02:56", (172, 175.2, -43.3, -41.2), (4,) * 5, 8.5, 0.02),
}
HOURS = {"a": (2.7, 9), "b": (5.7, 6), "c": (11.7, 24), "d": (35.7, 24), "e": (59.7, 24)}
CENSORED = {"censoring": eb.Censoring(4.5, 0.75)}
RIVALS = {
    "paper": {},
    "k learned": {"productivity": "learn"},
    "n below 10": {"priors": {"n": eb.Uniform(0, 10)}},
    "n below 1": {"productivity": "subcritical"},
    "censored": CENSORED,
    "censored, n below 1": CENSORED | {"productivity": "subcritical"},
}


def compete(sequence, window, rival):
    rng, catalog = np.random.default_rng(1), eb.load_dataset(sequence)
    (shock, region, thresholds, mmax, cell), (wait, span) = SEQUENCES[sequence], HOURS[window]
    m0, options = thresholds["abcde".index(window)], {"mmax": mmax, **RIVALS[rival]}
    first, now = catalog.to_days(shock) - 11.5, catalog.to_days(shock) + wait / 24
    if sequence != "kermanshah":  # which has the paper's own background
        options["background"] = len(catalog.select(end=first, min_magnitude=m0)) / first
    model = ebrahimian_model(catalog, m0, region, first, end=now, **options)
    fit = model.sample(rng=rng, ess=100)
    result = eb.forecast(model, fit, now + span / 24, n_sequences=500, cell=cell, rng=rng)
    low, median, high = result.percentiles([16, 50, 84])
    return {
        **{"sequence": sequence, "window": window, "rival": rival},
        **log_scores(result, catalog),
        **{"low": low, "median": median, "high": high, "capped": result.capped.sum()},
        "history": model.n_events,
        "observed": len(result.observed(catalog)),
        "n": model.branching_ratio(fit.draws).median(),
        "alpha": fit.params.alpha,
        "beta": fit.params.beta,
    }


if __name__ == "__main__":
    rows = [compete(name, w, rival) for name in SEQUENCES for w in HOURS for rival in RIVALS]
    pd.DataFrame(rows).to_csv(TABLE, index=False, float_format="%.5g")
