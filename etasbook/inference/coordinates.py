"""The one map from a model's parameters to the free coordinates that a search moves in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.optimize import Objective
from etasbook.inference.priors import Fixed, Prior, Tied

_STEP = 1e-5  # of central differences

Values = dict[str, Any]


class Scale(NamedTuple):
    """A parameter as a function of its coordinate, and the inverse. Both take arrays."""

    value: Callable[[Any], Any]
    coordinate: Callable[[Any], Any]

    def stretched(self, unit: float) -> "Scale":
        """The scale on which a step of 1 is one of `unit` on this one."""
        return Scale(lambda x: self.value(unit * x), lambda value: self.coordinate(value) / unit)


LINEAR = Scale(np.asarray, np.asarray)
LOGARITHMIC = Scale(np.exp, np.log)


class Coordinates:
    """A coordinate for each free parameter; the others are held, or follow from those.

    Parameters
    ----------
    scales
        For each parameter, its `Scale`; or its prior, whose coordinate is a standard normal
        variable; or the value at which it is held; or its tie.
    link, names
        For a search in other terms than the model's own, such as n in place of k: a function that
        turns the values by name into the model's, and the names of those.

    Attributes
    ----------
    free, is_free
        The names of the parameters that have a coordinate, and their places among all.
    """

    def __init__(
        self,
        scales: Mapping[str, Scale | Prior | Tied | float],
        link: Callable[[Values], Values] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.scales, self._link, self.names = dict(scales), link, list(names or scales)
        self._free: dict[str, Scale] = {}
        self._held: Values = {}
        self._ties: dict[str, str] = {}
        for name, scale in scales.items():
            if isinstance(scale, Tied):
                self._ties[name] = scale.to
            elif isinstance(scale, Fixed):
                self._held[name] = scale.value
            elif isinstance(scale, Prior):
                self._free[name] = Scale(scale.from_normal, scale.to_normal)
            elif isinstance(scale, Scale):
                self._free[name] = scale
            else:
                self._held[name] = scale
        self.free, self.size = list(self._free), len(self._free)
        self.is_free = np.array([name in self._free for name in scales])
        if not self.size:
            raise EtasError("every parameter is fixed, so there is nothing to estimate")
        steps = _STEP * np.eye(self.size)
        self._offsets = np.vstack([np.zeros(self.size), steps, -steps])

    def values(self, x: Array) -> Array:
        """The model's parameters in the order of `names`, for one x or for one x per row."""
        values = {name: s.value(x[..., i]) for i, (name, s) in enumerate(self._free.items())}
        values |= self._held
        values |= {name: values[other] for name, other in self._ties.items()}
        values = self._link(values) if self._link else values
        table = np.empty((*x.shape[:-1], len(self.names)))
        for i, name in enumerate(self.names):
            table[..., i] = values[name]
        return table

    def by_name(self, x: Array) -> dict[str, float]:
        """The model's parameters at one x."""
        return dict(zip(self.names, self.values(x).tolist(), strict=True))

    def of(self, values: Mapping[str, Any]) -> Array:
        """x for the free parameters' values; not finite where one is outside its prior."""
        return np.array([scale.coordinate(values[name]) for name, scale in self._free.items()])

    def with_jacobian(self, x: Array) -> tuple[Array, Array]:
        """`values` at one x, and their derivatives with a row for each coordinate."""
        table = self.values(x + self._offsets)
        values = table[0].copy()
        table[np.isinf(table)] = 0  # an infinite value is one that is held
        return values, (table[1 : self.size + 1] - table[self.size + 1 :]) / (2 * _STEP)

    def objective(self, gradient: Objective) -> Objective:
        """A function of the model's parameters, with its gradient, as one of x."""

        def in_coordinates(x: Array) -> tuple[float, Array]:
            values, jacobian = self.with_jacobian(x)
            value, slope = gradient(values)
            return value, jacobian @ slope

        return in_coordinates
