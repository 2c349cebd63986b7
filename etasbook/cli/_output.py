"""Output that every command shares."""

import glob
import importlib
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from etasbook.catalogs.writer import check_destination
from etasbook.errors import EtasError

_FIGURES = (".png", ".pdf", ".svg", ".jpg")


def check_outputs(inputs: Iterable[str], *paths: str | None, plot: str | None = None) -> None:
    """Refuse, before any work, a file that cannot be written or that is one of the inputs."""
    if plot and not plot.lower().endswith(_FIGURES):
        raise EtasError(f"{plot}: a figure's name must end in one of {', '.join(_FIGURES)}")
    sources = {Path(file).resolve() for name in inputs for file in [name, *glob.glob(name)]}
    taken = set()
    for path in filter(None, (*paths, plot)):
        target = check_destination(path).resolve()
        if target in sources:
            raise EtasError(f"writing {path} would overwrite an input; choose another name")
        if target in taken:
            raise EtasError(f"two flags would both write {path}; choose another name")
        taken.add(target)


def figures(module: str) -> Any:
    """A module of `etasbook.plots`, in the book's style. Only a command that draws imports one."""
    from etasbook.plots import use_style

    use_style()
    return importlib.import_module(f"etasbook.plots.{module}")


def print_json(result: Mapping[str, Any]) -> None:
    """Print one strict JSON object, with null for numbers that are not finite."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
