"""What is known of a parameter before any fit, and the checks on values and priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from etasbook.errors import EtasError
from etasbook.inference.coordinates import LOGARITHMIC, Scale
from etasbook.inference.priors import Fixed, Prior, Tied

Priors = dict[str, Prior | Tied]


@dataclass(frozen=True)
class Parameter:
    """A row of a model's table of parameters.

    Attributes
    ----------
    prior
        The default.
    limits, scale
        The range in which a maximum is searched for, and the coordinate that the search moves in.
    floor, may_vanish
        The value that the parameter must exceed, and whether it may also equal that.
    """

    prior: Prior
    limits: tuple[float, float]
    scale: Scale = LOGARITHMIC
    floor: float = 0.0
    may_vanish: bool = False

    def check(self, name: str, value: float) -> None:
        """Refuse an impossible value."""
        if not math.isfinite(value):
            raise EtasError(f"{name} must be a finite number, not {value}")
        if self.may_vanish and value < self.floor:
            raise EtasError(f"{name} must be {self.floor:g} or more, not {value:g}")
        if not self.may_vanish and value <= self.floor:
            wanted = f"above {self.floor:g}" if self.floor else "positive"
            raise EtasError(f"{name} must be {wanted}, not {value:g}")

    def check_prior(self, name: str, prior: Prior | Tied) -> None:
        """Refuse a prior that allows impossible values, and any tie but alpha's."""
        if isinstance(prior, Tied):
            if name != "alpha":
                raise EtasError(f"only alpha can be tied to beta, not {name}")
        elif isinstance(prior, Fixed):
            self.check(name, prior.value)
        elif not isinstance(prior, Prior):
            raise EtasError(f"the prior of {name} must be Gamma, LogNormal, Uniform or Fixed")
        elif prior.from_normal(-7.0) < self.floor:
            raise EtasError(
                f"the prior {prior} allows impossible values of {name}, which must lie above "
                f"{self.floor:g}"
            )


def held(priors: Mapping[str, Prior | Tied]) -> Priors:
    """Those of these priors that leave nothing to estimate: the fixed values and the ties."""
    return {name: prior for name, prior in priors.items() if isinstance(prior, Fixed | Tied)}
