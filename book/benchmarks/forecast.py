"""Benchmarks of the Bayesian space-time model."""

from benchmarks.timing import once

import etasbook as eb
from etasbook.spacetime.model import SpaceTimeETAS

BOX = (12.2, 14.2, 41.3, 44.3)  # as large as the Kermanshah zone: 60,000 cells of 0.01 degrees


def _window(catalog: eb.Catalog, ess: int, n_sequences: int) -> str:
    # Imported here, so that the release can run the other benchmark of this file.
    from etasbook.forecasting.evaluation import n_test, s_test
    from etasbook.forecasting.forecasts import forecast
    from etasbook.teaching.papers.ebrahimian import ebrahimian_model

    model = ebrahimian_model(catalog, 3.0, BOX, "2016-08-12", end="2016-08-25")
    posterior = model.sample(rng=1, ess=ess)
    result = forecast(model, posterior, "2016-08-26", n_sequences=n_sequences, rng=1)
    for method in ("simulated", "poisson"):
        n_test(result, catalog, method=method)
    for method in ("standard", "bayesian"):
        s_test(result, catalog, method=method, rng=1)
    return (
        f"One forecast window: posterior for {model.n_events} events, {n_sequences:,} sequences, "
        f"{result.expected.size:,}-cell map, N- and S-tests"
    )


def bench_forecast_window() -> dict:
    catalog = eb.load_dataset("italy")
    _window(catalog, ess=50, n_sequences=10)
    job, seconds = once(lambda: _window(catalog, ess=1000, n_sequences=1000))
    return {"job": job, "seconds": seconds}


def bench_space_time_posterior() -> dict:
    catalog = eb.load_dataset("amatrice").select(min_magnitude=2.5)
    SpaceTimeETAS(catalog, 2.5, BOX, end=catalog.time[40]).sample(rng=1, ess=50)
    end = catalog.time[1499:1501].mean()
    models = [SpaceTimeETAS(catalog, 2.5, BOX, end=end) for _ in range(3)]
    posteriors, seconds = once(lambda: [m.sample(rng=k) for k, m in enumerate(models, 1)])
    assert all(posterior.converged for posterior in posteriors)
    return {"job": "Space-time posterior, 1,500 events", "seconds": seconds / len(models)}
