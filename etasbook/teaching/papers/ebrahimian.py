"""The settings and results of Ebrahimian et al. (2022), and their simulation as it is printed.

The background and the form of the priors are not in the paper's text. They come from its authors'
program, github.com/HossEbi/Bayesian_spatiotemporal_ETAS_model_ver2.
"""

import io
import math
from typing import Any

import pandas as pd

from etasbook._types import Seed, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike
from etasbook.catalogs.window import require_catalog
from etasbook.forecasting.forecasts import Forecast, forecast
from etasbook.inference.results import Posterior
from etasbook.spacetime.geometry import area
from etasbook.spacetime.model import SpaceTimeETAS

# Western Iran's long-term seismicity: events per day and km² from M3.4 up, and its beta
_BACKGROUND, _FROM, _BETA = 4.639e-8, 3.4, 1.67


def ebrahimian_model(
    catalog: Catalog,
    m0: float,
    region: RegionLike,
    start: When | None = None,
    *,
    end: When,
    **changes: Any,
) -> SpaceTimeETAS:
    """The paper's Proposed method, with its priors and its background for western Iran.

    k is calculated, rounding of magnitudes is ignored, and events before `start` are dropped.

    Parameters
    ----------
    changes
        Other options of `SpaceTimeETAS`. The Semi-Fast method is ``zone_integral=False``, and the
        Fast method adds ``productivity="learn"``.
    """
    priors = changes.pop("priors", None) or {}
    given = {} if isinstance(priors, str) else dict(priors)
    background = _BACKGROUND * math.exp(min(_BETA * (_FROM - m0), 50)) * area(region)
    options = {
        "background": None if "mu" in given else background,
        "productivity": "learn" if "k" in given else "subcritical" if "n" in given else "calculate",
        "step": 0.0,
        "end": end,
        **changes,
    }
    events, named = require_catalog(catalog).select(start=start), isinstance(priors, str)
    model = SpaceTimeETAS(events, m0, region, start, priors=priors if named else None, **options)
    return model if named else model.with_priors("ebrahimian").with_priors(given)


def forecast_as_printed(
    model: SpaceTimeETAS, posterior: Posterior, until: When, *, n_sequences: int = 1000, rng: Seed
) -> Forecast:
    """A forecast by the paper's thinning steps, for replication only: it does not follow the model.

    The bound of Eq 29 leaves out the event just generated, and step 5 rejects a candidate whose
    rate is above the bound. Together they suppress the aftershocks of aftershocks.
    """
    return forecast(model, posterior, until, n_sequences=n_sequences, method="printed", rng=rng)


_TABLE_2 = """\
window,variant,mean,2%,16%,50%,84%,98%,N Poisson,N simulated,S standard,S Bayesian
a,Proposed,19,6,11,18,28,37,0.56,0.55,0.85,0.70
a,Simple kernel,21,6,11,19,30,41,0.38,0.47,0.62,0.56
a,No background,19,5,11,18,28,38,0.56,0.54,0.83,0.75
a,Semi-Fast,17,6,10,16,26,36,0.74,0.63,0.49,0.44
a,Fast,25,8,14,24,35,50,0.13,0.28,0.64,0.54
b,Proposed,11,5,8,11,15,20,0.94,0.90,0.59,0.62
b,Simple kernel,12,5,7,11,16,20,0.90,0.86,0.77,0.76
b,No background,11,5,8,11,15,19,0.94,0.89,0.74,0.62
b,Semi-Fast,11,5,8,11,14,19,0.94,0.90,0.33,0.35
b,Fast,13,7,9,12,17,22,0.83,0.77,0.42,0.40
c,Proposed,30,15,21,30,39,52,0.05,0.16,0.99,0.94
c,Simple kernel,31,14,21,30,41,52,0.04,0.17,1.00,0.99
c,No background,30,15,21,29,39,50,0.05,0.14,0.99,0.96
c,Semi-Fast,29,14,20,29,38,50,0.08,0.22,0.95,0.96
c,Fast,34,19,24,34,43,53,0.01,0.05,0.93,0.89
d,Proposed,19,,,19,,,0.56,0.52,0.72,0.66
d,Simple kernel,19,,,18,,,0.56,0.53,0.91,0.88
d,No background,19,,,19,,,0.56,0.49,0.72,0.65
d,Semi-Fast,19,,,19,,,0.56,0.50,0.50,0.45
d,Fast,23,,,23,,,0.24,0.19,0.53,0.48
e,Proposed,11,6,8,11,13,18,0.99,0.99,0.56,0.51
e,Simple kernel,11,6,8,10,13,16,0.99,1.00,0.82,0.76
e,No background,11,6,8,10,13,18,0.99,0.99,0.58,0.52
e,Semi-Fast,11,6,9,11,14,17,0.99,0.99,0.33,0.37
e,Fast,13,9,11,13,16,18,0.96,0.99,0.32,0.33
"""


def published_table() -> pd.DataFrame:
    """The paper's Table 2, by window and variant. These are published values, not ours.

    The tests are probabilities of a value at most the observed one. Four of window d's
    percentiles are missing: their rows are illegible in our copy.
    """
    return pd.read_csv(io.StringIO(_TABLE_2), index_col=["window", "variant"])
