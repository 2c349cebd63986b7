"""A figure that is still in a notebook and has controls in the site, and its shared parts."""

import base64
import html
import io
import json
import os
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.teaching.lesson.records import RECORDING

Data = dict[str, Any]


class Explorable:
    """What the functions of `explore` return. It shows itself at the end of a cell.

    Attributes
    ----------
    figure
        The still figure, a `matplotlib.figure.Figure`.
    """

    def __init__(self, name: str, figure: Figure, data: Callable[[], Data], *, alt: str) -> None:
        self.name, self.figure, self._compute, self._alt = name, figure, data, alt
        # Made at once, since a failure while a result is displayed would not stop the build.
        self._element = self.html() if os.environ.get(RECORDING) else None

    @cached_property
    def data(self) -> Data:
        """All that the site's figure draws from, for every position of its controls."""
        return self._compute()

    def html(self) -> str:
        """The site's element. It shows the still figure in print, and where no script runs."""
        data = json.dumps(self.data, default=_rounded, separators=(",", ":"), allow_nan=False)
        return (
            f'<div data-explorable="{self.name}">'
            f'<img alt="{html.escape(self._alt)}" src="data:image/png;base64,{self._png}">'
            f'<script type="application/json">{data}</script></div>'
        )

    @cached_property
    def _png(self) -> str:
        file = io.BytesIO()
        self.figure.savefig(file, format="png")
        return base64.b64encode(file.getvalue()).decode()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"image/png": self._png} | ({"text/html": self._element} if self._element else {})

    def __repr__(self) -> str:
        return self._alt


def _rounded(array: np.ndarray) -> list[Any]:
    """An array for JSON, to eight digits: enough to tell apart the times of close events."""
    return [float(f"{value:.8g}") for value in array]


def still(height: float) -> Figure:
    """An empty figure that pyplot does not know, and so does not show a second time."""
    return Figure(figsize=(7.5, height), layout="constrained")


def require(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value beyond what a figure can show."""
    if not low <= value <= high:
        raise EtasError(f"{name} must lie between {low:g} and {high:g}, not {value:g}")


def slider(values: ArrayLike, start: float) -> Data:
    """A slider's stops, with its starting value among them."""
    return {"values": np.union1d(np.asarray(values).round(6), [start]).tolist(), "start": start}


def log_steps(low: float, high: float) -> list[float]:
    """Round numbers, about evenly spaced in their logarithm."""
    steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    values = (float(f"{step}e{power}") for power in range(-4, 4) for step in steps)
    return [value for value in values if low <= value <= high]


def events(catalog: Catalog) -> Data:
    """The columns that the scripts draw."""
    return {"time": catalog.time, "magnitude": catalog.magnitude.round(6)}
