"""Seeded repetitions of "simulate, fit, summarize", in parallel."""

import itertools
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Seed
from etasbook.errors import EtasError


def repeat(
    function: Callable[..., Any],
    n: int,
    *,
    rng: Seed,
    settings: Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]] | None = None,
    workers: int = -1,
) -> pd.DataFrame:
    """Call ``function(rng, **setting)`` n times for each setting, and gather a tidy table.

    Repetition i gets the same random stream under every setting, so settings are compared on
    paired runs, and the results do not depend on the number of workers. Inside
    ``with joblib.parallel_config(backend="dask")`` the work goes to the connected Dask cluster.

    Parameters
    ----------
    function
        Returns one row as a dict, or several as a list of dicts or a DataFrame. A named index is
        kept as a column.
    settings
        Values by argument name, run in every combination; or a list of dicts, run as given.
    workers
        The number of processes; -1 is one per core.

    Returns
    -------
    DataFrame
        The settings, ``repetition``, the function's columns, and ``error``. A repetition that
        raised keeps one row, with its message in ``error``, and their count goes to standard error.

    Examples
    --------
    >>> def throw(rng, sides):
    ...     return {"score": rng.integers(sides) + 1}
    >>> repeat(throw, 3, rng=1, settings={"sides": [6, 20]}, workers=1).shape
    (6, 4)
    """
    from joblib import Parallel, delayed
    from tqdm import tqdm

    if isinstance(settings, Mapping):
        grid = itertools.product(*settings.values())
        settings = [dict(zip(settings, values, strict=True)) for values in grid]
    cases = [{}] if settings is None else list(settings)
    if n < 1 or not cases:
        raise EtasError("an experiment needs at least one repetition and one setting")
    entropy = int(np.random.default_rng(rng).integers(2**63))
    tasks = [delayed(_run)(function, entropy, i, case) for case in cases for i in range(n)]
    results = Parallel(n_jobs=workers, return_as="generator")(tasks)
    runs = list(tqdm(results, total=len(tasks), unit="run", leave=False, delay=1))
    errors = [rows[0]["error"] for rows in runs if rows[0]["error"]]
    if len(errors) == len(runs):
        raise EtasError(f"all {len(runs)} repetitions failed; the first with {errors[0]}")
    if errors:
        failed = f"{len(errors)} of {len(runs)} repetitions failed; the first with {errors[0]}"
        print(failed, file=sys.stderr)
    table = pd.DataFrame([row for rows in runs for row in rows])
    return table[[*table.columns.drop("error"), "error"]]


def _run(
    function: Callable[..., Any], entropy: int, repetition: int, setting: Mapping[str, Any]
) -> list[dict[Any, Any]]:
    label = {**setting, "repetition": repetition}
    try:
        result = function(np.random.default_rng([entropy, repetition]), **setting)
    except Exception as error:
        return [{**label, "error": f"{type(error).__name__}: {error}"}]
    if isinstance(result, pd.DataFrame):
        result = result.reset_index(drop=not any(result.index.names)).to_dict("records")
    rows = [result] if isinstance(result, Mapping | pd.Series) else result
    return [{**label, **row, "error": None} for row in rows or [{}]]
