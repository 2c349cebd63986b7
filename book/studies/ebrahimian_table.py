"""Table 2 of Ebrahimian et al. (2022): five variants in five windows, as printed and exactly."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import etasbook as eb
from etasbook.forecasting.evaluation import n_test, s_test
from etasbook.teaching.papers.ebrahimian import ebrahimian_model, forecast_as_printed

TABLE = Path(__file__).with_suffix(".csv")
REGION, ORIGIN = (45, 47, 32.5, 35.5), "2017-11-01T06:00"
WINDOWS = {  # opens, closes (UTC), m0
    "a": ("2017-11-12T21:00", "2017-11-13T06:00", 3.4),
    "b": ("2017-11-13T00:00", "2017-11-13T06:00", 3.3),
    "c": ("2017-11-13T06:00", "2017-11-14T06:00", 3.3),
    "d": ("2017-11-14T06:00", "2017-11-15T06:00", 3.0),
    "e": ("2017-11-15T06:00", "2017-11-16T06:00", 3.0),
}
VARIANTS = {
    "Proposed": {},
    "Simple kernel": {"kernel": "simple"},
    "No background": {"background": 0},
    "Semi-Fast": {"zone_integral": False},
    "Fast": {"zone_integral": False, "productivity": "learn"},
}
LEVELS = (2, 16, 50, 84, 98)


def build(catalog, window, **changes):
    opens, _, m0 = WINDOWS[window]
    return ebrahimian_model(catalog, m0, REGION, ORIGIN, end=opens, **{"mmax": 7.5} | changes)


def tested(printed, catalog, rng):
    """The entries of one column of the table. Its "number of events" is the integrated rate."""
    seen, numbers = len(printed.observed(catalog)), printed.integrals
    return {
        "mean": numbers.mean(),
        **{f"{level}%": np.percentile(numbers, level) for level in LEVELS},
        "N Poisson": stats.poisson.cdf(seen, numbers.mean()),
        "N simulated": np.mean(numbers <= seen),
        "S standard": s_test(printed, catalog, rng=rng).at_most,
        "S Bayesian": s_test(printed, catalog, method="bayesian", rng=rng).at_most,
    }


def replicate(catalog, window, variant):
    rng, closes = np.random.default_rng(1), WINDOWS[window][1]
    model = build(catalog, window, **VARIANTS[variant])
    fit = model.sample(rng=rng, ess=300)
    printed = forecast_as_printed(model, fit, closes, rng=rng)
    exact = eb.forecast(model, fit, closes, rng=rng)
    draws = fit.draws
    return {
        "window": window,
        "variant": variant,
        **tested(printed, catalog, rng),
        "mean count": printed.mean,
        **exact.percentiles([16, 50, 84]).add_prefix("exact ").add_suffix("%"),
        "exact N": n_test(exact, catalog).at_most,
        "capped": exact.capped.sum(),
        **draws[["alpha", "p", "d0", "q"]].mean(),
        "k with p": draws["k"].corr(draws["p"]),
    }


if __name__ == "__main__":
    events = eb.load_dataset("kermanshah")
    rows = [replicate(events, window, variant) for window in WINDOWS for variant in VARIANTS]
    pd.DataFrame(rows).to_csv(TABLE, index=False, float_format="%.4g")
