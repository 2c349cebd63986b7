"""The names that ``import etasbook as eb`` offers. They load on first use."""

from etasbook.aftershock.outlook import aftershocks
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.datasets import load_dataset
from etasbook.catalogs.reader import read_catalog
from etasbook.catalogs.region import Region
from etasbook.catalogs.window import Window
from etasbook.detection.blind import BlindTime
from etasbook.detection.censoring import Censoring
from etasbook.detection.completeness import Completeness
from etasbook.detection.incompleteness import estimate_censoring, estimate_completeness
from etasbook.errors import EtasError, EtasWarning, TooManyEvents
from etasbook.experiments import repeat
from etasbook.forecasting.forecasts import Forecast, advance, forecast
from etasbook.forecasting.scoring import Score, score
from etasbook.inference.priors import Fixed, Gamma, LogNormal, Tied, Uniform
from etasbook.inference.results import Maximum, Posterior
from etasbook.magnitudes import b_positive, b_value, completeness
from etasbook.saving import load_fit
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import PRIORS, Params, branching_ratio
from etasbook.temporal.simulation import simulate

__all__ = [
    "PRIORS",
    "BlindTime",
    "Catalog",
    "Censoring",
    "Completeness",
    "EtasError",
    "EtasWarning",
    "Fixed",
    "Forecast",
    "Gamma",
    "LogNormal",
    "Maximum",
    "Params",
    "Posterior",
    "Region",
    "TemporalETAS",
    "Tied",
    "TooManyEvents",
    "Uniform",
    "Window",
    "advance",
    "aftershocks",
    "b_positive",
    "b_value",
    "branching_ratio",
    "completeness",
    "estimate_censoring",
    "estimate_completeness",
    "forecast",
    "score",
    "Score",
    "load_dataset",
    "load_fit",
    "read_catalog",
    "repeat",
    "simulate",
]
