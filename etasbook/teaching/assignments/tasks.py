"""Each assignment's catalog, hidden truth and right answers, all drawn from a secret and a name."""

import hashlib
import hmac
import unicodedata
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np

from etasbook.catalogs.catalog import Catalog
from etasbook.detection.censoring import Censoring
from etasbook.errors import EtasError
from etasbook.forecasting.forecasts import forecast
from etasbook.magnitudes import b_value
from etasbook.teaching.lesson.answers import Answer
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params, branching_ratio
from etasbook.temporal.simulation import simulate

M0, MMAX, END = 2.5, 7.0, 2000.0
_SHORTEST_SECRET = 12


@dataclass(frozen=True)
class Task:
    """One student's assignment.

    Attributes
    ----------
    catalog
        All that the student gets.
    truth
        What made it.
    solve
        Works out the right answers, by name. They are what a sound analysis of this catalog gives.
    """

    catalog: Catalog
    truth: dict[str, float]
    solve: Callable[[], dict[str, Answer]]


def _draw_params(rng: np.random.Generator, b: float) -> Params:
    """Parameters of a kind met in real catalogs, with a branching ratio of 0.4 to 0.8."""
    shape = Params(
        mu=rng.uniform(0.15, 0.4),
        K=1.0,
        alpha=rng.uniform(0.55, 0.95) * b * np.log(10),
        c=10 ** rng.uniform(-2.3, -1.3),
        p=rng.uniform(1.1, 1.4),
    )
    return _with_ratio(shape, rng.uniform(0.4, 0.8), b)


def _with_ratio(params: Params, n: float, b: float = 1.0) -> Params:
    return replace(params, K=params.K * n / branching_ratio(params, m0=M0, mmax=MMAX, b=b))


def _as_recorded(catalog: Catalog) -> Catalog:
    """Times and magnitudes alone, to the digits that the student's file has."""
    return Catalog.from_arrays(catalog.time.round(7), catalog.magnitude.round(3))


def _first_fit(rng: np.random.Generator) -> Task:
    b = rng.uniform(0.8, 1.25)
    params = _draw_params(rng, b)
    catalog = _as_recorded(simulate(params, m0=M0, mmax=MMAX, b=b, end=END, rng=rng))

    def solve() -> dict[str, Answer]:
        fit = TemporalETAS(catalog, M0, 0, END).maximize()
        slope = b_value(catalog.magnitude, M0).b
        ratio = branching_ratio(fit.params, m0=M0, mmax=MMAX, b=slope)
        limits = fit.summary().loc["alpha", ["lower", "upper"]].tolist()
        beta = {"That is beta, and not b.": slope * np.log(10)}
        return {
            "b": Answer(slope, "Estimate it by maximum likelihood.", beta, plus_minus=0.015),
            "mu": Answer(fit.params.mu, "Fit the whole window, in days.", within=0.03),
            "alpha": Answer(fit.params.alpha, "Use the maximum's alpha.", plus_minus=0.03),
            "alpha_interval": Answer(limits, "Give the 95% limits.", plus_minus=0.03),
            "n": Answer(ratio, "Use your own b, and a largest magnitude of 7.", within=0.05),
        }

    return Task(catalog, asdict(params) | {"b": b}, solve)


def _hidden_flaw(rng: np.random.Generator) -> Task:
    """A catalog that has missed early aftershocks, or opens in mid-sequence, or both."""
    params = replace(_draw_params(rng, 1.0), alpha=rng.uniform(1.5, 2.25))
    params = _with_ratio(params, rng.uniform(0.6, 0.8))
    missed, midway = [(True, False), (False, True), (True, True)][rng.integers(3)]
    shocks = [(rng.uniform(600, 1400), MMAX + 0.2)] + midway * [(-rng.uniform(0.5, 2), MMAX)]
    full = simulate(params, m0=M0, mmax=MMAX, start=-END, end=END, mainshocks=shocks, rng=rng)
    if not midway:  # An earlier shock that fell near day 0 by chance would blur the question.
        full = simulate(params, m0=M0, mmax=MMAX - 1, end=END, mainshocks=shocks, rng=rng)
    censoring = Censoring(G=3.8, H=1.0) if missed else None
    full = _as_recorded(full)
    catalog = (censoring.apply(full, M0) if censoring else full).select(start=0)

    def solve() -> dict[str, Answer]:
        standard = TemporalETAS(catalog, M0, 0, END).maximize()
        corrected = TemporalETAS(catalog, M0, 300 * midway, END, censoring=censoring).maximize()
        # Remedies differ a little, so anything near this one, the truth or between them counts.
        ends = corrected.params.alpha, params.alpha
        middle, leeway = float(np.mean(ends)), float(np.ptp(ends)) / 2 + 0.06
        return {
            "alpha_standard": Answer(standard.params.alpha, "Fit it all.", plus_minus=0.03),
            "misses_aftershocks": Answer(missed, "Plot magnitude against log time."),
            "opens_in_a_sequence": Answer(midway, "Compare the first days' rate with the rest."),
            "alpha_corrected": Answer(middle, "Mend each flaw.", plus_minus=leeway),
        }

    flaws = {"misses_aftershocks": missed, "opens_in_a_sequence": midway}
    return Task(catalog, asdict(params) | flaws, solve)


def _next_week(rng: np.random.Generator) -> Task:
    """A catalog that ends a day after a large shock."""
    params = replace(_draw_params(rng, 1.0), alpha=rng.uniform(1.8, 2.2))
    params = _with_ratio(params, rng.uniform(0.5, 0.8))
    shock = (END - 1, rng.uniform(6.2, 7.0))
    full = simulate(params, m0=M0, mmax=MMAX, end=END + 7, mainshocks=[shock], rng=rng)
    catalog, seed = _as_recorded(full.select(end=END)), int(rng.integers(2**63))

    def solve() -> dict[str, Answer]:
        model = TemporalETAS(catalog, M0, 0, END)
        posterior = model.laplace(rng=seed)
        week = forecast(model, posterior, END + 7, n_sequences=2000, b=1.0, mmax=MMAX, rng=seed)
        low, median, high = np.percentile(week.counts, [10, 50, 90])
        chance = np.mean(week.counts_from(5.5) > 0)
        return {
            "median": Answer(median, "Keep the catalog as history.", within=0.08, plus_minus=1),
            "low": Answer(low, "Count every generation.", within=0.1, plus_minus=1),
            "high": Answer(high, "Count every generation.", within=0.12, plus_minus=1),
            "chance": Answer(chance, "Count sequences, not events.", plus_minus=0.06),
        }

    happened = {"count_that_followed": len(full) - len(catalog)}
    return Task(catalog, asdict(params) | happened, solve)


#: The assignments, in the order of the course.
ASSIGNMENTS: dict[str, Callable[[np.random.Generator], Task]] = {
    "first-fit": _first_fit,
    "hidden-flaw": _hidden_flaw,
    "next-week": _next_week,
}


def identity(student: str) -> str:
    """A name whatever its case, spacing and encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", student).casefold().split())


def task_for(assignment: str, student: str, secret: str) -> Task:
    """A student's task. The same secret and name give the same task again."""
    if assignment not in ASSIGNMENTS:
        raise EtasError(f"no assignment {assignment!r}; they are {', '.join(ASSIGNMENTS)}")
    if len(secret) < _SHORTEST_SECRET:
        raise EtasError(f"the secret needs {_SHORTEST_SECRET} characters, or it could be guessed")
    message = f"{assignment}\n{identity(student)}".encode()
    seed = hmac.digest(secret.encode(), message, hashlib.sha256)
    return ASSIGNMENTS[assignment](np.random.default_rng(list(seed)))
