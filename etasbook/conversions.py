"""Our parameters to and from those of other programs, with times in days and distances in km."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace

from etasbook.errors import EtasError, require
from etasbook.spacetime.params import Triggering
from etasbook.temporal.params import Params

__all__ = ["from_mizrahi", "from_program", "to_mizrahi", "to_program"]

_PRODUCTIVITY = {"SAPP": "K", "PtProcess": "A", "bayesianETAS": "K"}  # each one's name for it
_MIZRAHI = ("log10_k0", "a", "log10_c", "omega", "log10_tau", "log10_d", "gamma", "rho")


def to_program(params: Params, program: str, *, shift: float = 0.0) -> dict[str, float]:
    """Our temporal parameters as "SAPP", "PtProcess" or "bayesianETAS" writes them.

    Only the productivity differs. `shift` is that program's reference magnitude less our m0.
    """
    require(params, Params)
    values = asdict(params)
    productivity = values.pop("K") * _factor(params, program, shift)
    return {"mu": values.pop("mu"), _name(program): productivity, **values}


def from_program(values: Mapping[str, float], program: str, *, shift: float = 0.0) -> Params:
    """The inverse of `to_program`."""
    mu, productivity, alpha, c, p = _take(values, ("mu", _name(program), "alpha", "c", "p"))
    unscaled = Params(mu=mu, K=productivity, alpha=alpha, c=c, p=p)
    return replace(unscaled, K=productivity / _factor(unscaled, program, shift))


def to_mizrahi(law: Triggering) -> dict[str, float]:
    """A space-time triggering law as lmizrahi/etas writes it, for its reference magnitude m0.

    Its rate is ``k0 exp(a Δm - t/tau) (t + c)^-(1 + omega) (r² + d exp(gamma Δm))^-(1 + rho)``.
    """
    require(law, Triggering)
    rho = law.q - 1
    k0 = law.K * law.c**law.p * rho * law.d ** (2 * rho) / math.pi
    logs = map(math.log10, (k0, law.c, law.tau, law.d**2))
    log_k0, log_c, log_tau, log_d = logs
    a = law.alpha + 2 * law.gamma * rho
    values = log_k0, a, log_c, law.p - 1, log_tau, log_d, 2 * law.gamma, rho
    return dict(zip(_MIZRAHI, values, strict=True))


def from_mizrahi(values: Mapping[str, float], m0: float) -> Triggering:
    """The inverse of `to_mizrahi`. There, m0 is half a rounding step below the cut-off."""
    log_k0, a, log_c, omega, log_tau, log_d, gamma, rho = _take(values, _MIZRAHI)
    shape = {"c": 10**log_c, "p": 1 + omega, "tau": 10**log_tau, "d": 10 ** (log_d / 2)}
    unit = Triggering(m0=m0, k=1, alpha=a - gamma * rho, gamma=gamma / 2, q=1 + rho, **shape)
    return replace(unit, k=10 ** (log_k0 - to_mizrahi(unit)["log10_k0"]))


def _name(program: str) -> str:
    if program not in _PRODUCTIVITY:
        raise EtasError(f"program must be one of {', '.join(_PRODUCTIVITY)}, not {program!r}")
    return _PRODUCTIVITY[program]


def _factor(params: Params, program: str, shift: float) -> float:
    """The program's productivity over our K."""
    moved = math.exp(params.alpha * shift)
    if program == "bayesianETAS":
        if params.p <= 1:
            raise EtasError(f"bayesianETAS needs p above 1, not {params.p:g}")
        return moved * params.c / (params.p - 1)
    return moved * params.c**params.p if program == "SAPP" else moved


def _take(values: Mapping[str, float], names: tuple[str, ...]) -> list[float]:
    if missing := [name for name in names if name not in values]:
        raise EtasError(f"no value is given for {', '.join(missing)}")
    return [float(values[name]) for name in names]
