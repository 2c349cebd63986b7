import json
from dataclasses import asdict, replace

import numpy as np
import pytest

import etasbook as eb
from etasbook.conversions import from_mizrahi, from_program, to_mizrahi, to_program
from etasbook.spacetime.params import Triggering

PARAMS = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)
LAGS = np.array([0.01, 1, 300])
KERNELS = {
    "SAPP": lambda v, t: v["K"] / (t + v["c"]) ** v["p"],
    "PtProcess": lambda v, t: v["A"] * (1 + t / v["c"]) ** -v["p"],
    "bayesianETAS": lambda v, t: (
        v["K"] * (v["p"] - 1) * v["c"] ** (v["p"] - 1) / (t + v["c"]) ** v["p"]
    ),
}


@pytest.mark.parametrize("program", KERNELS)
def test_each_programs_formula_gives_our_rate(program):
    theirs = to_program(PARAMS, program, shift=6.2 - 2.5)
    rate = np.exp(theirs["alpha"] * (5 - 6.2)) * KERNELS[program](theirs, LAGS)
    np.testing.assert_allclose(rate, PARAMS.triggering(LAGS, 5 - 2.5))
    assert asdict(from_program(theirs, program, shift=3.7)) == pytest.approx(asdict(PARAMS))


def test_mizrahis_formula_gives_our_rate():
    law = Triggering(m0=3, k=0.4, alpha=1, c=0.01, p=0.95, tau=1000, d=1.3, gamma=0.5, q=1.6)
    v, r, w = to_mizrahi(law), 7.0, law.width(5)
    theirs = 10 ** v["log10_k0"] * np.exp(2 * v["a"] - LAGS / 10 ** v["log10_tau"])
    theirs /= (LAGS + 10 ** v["log10_c"]) ** (1 + v["omega"])
    theirs /= (r**2 + 10 ** v["log10_d"] * np.exp(2 * v["gamma"])) ** (1 + v["rho"])
    in_time = law.K * np.exp(2 * law.alpha - LAGS / law.tau) * (1 + LAGS / law.c) ** -law.p
    np.testing.assert_allclose(theirs, in_time * 0.6 / (np.pi * w**2) * (1 + r**2 / w**2) ** -1.6)
    assert asdict(from_mizrahi(v, 3)) == pytest.approx(asdict(law))


def test_mizrahis_own_branching_ratio_is_recovered(reference):
    case = json.loads((reference / "spacetime.json").read_text())
    law = from_mizrahi(case["peer"]["parameters"], 3.55)
    n = law.k * case["beta"] / (case["beta"] - law.alpha)
    assert n == pytest.approx(case["peer"]["branching_ratio"], rel=1e-5)


def test_bad_input():
    with pytest.raises(eb.EtasError, match="p above 1"):
        to_program(replace(PARAMS, p=1), "bayesianETAS")
    with pytest.raises(eb.EtasError, match="one of SAPP"):
        to_program(PARAMS, "other")
    with pytest.raises(eb.EtasError, match="given for A"):
        from_program(asdict(PARAMS), "PtProcess")
