import numpy as np
import pytest
from scipy import special

import etasbook as eb
from etasbook.magnitudes import magnitude_step, threshold_warnings


def draw(n, step, rng, b=1.0, m0=2.0):
    m = m0 - step / 2 + rng.exponential(1 / (b * np.log(10)), n)
    return np.round(m / step) * step if step else m


@pytest.mark.parametrize("step", [0, 0.01, 0.1, 0.5])
def test_b_value_is_unbiased_and_its_error_is_its_scatter(step):
    rng = np.random.default_rng(1)
    fits = [eb.b_value(draw(1000, step, rng, b=1.2), 2.0) for _ in range(300)]
    b = np.array([fit.b for fit in fits])
    assert b.mean() == pytest.approx(1.2, abs=0.01)
    assert np.mean([fit.error for fit in fits]) == pytest.approx(b.std(), rel=0.15)


@pytest.mark.parametrize("step", [0, 0.01, 0.1, 0.2])
def test_step_is_found_in_single_precision_too(step):
    m = draw(500, step, np.random.default_rng(2))
    assert magnitude_step(m) == magnitude_step(m.astype(np.float32)) == step


def test_a_threshold_between_steps_means_the_next_step():
    m = draw(500, 0.1, np.random.default_rng(3))
    assert eb.b_value(m, 2.25) == eb.b_value(m, 2.3)


def test_b_positive_resists_a_moving_threshold():
    rng = np.random.default_rng(4)
    m = draw(200_000, 0.1, rng)
    recorded = m[m >= np.linspace(3.5, 2, len(m))]
    assert eb.b_value(recorded, 2).b < 0.7
    fit = eb.b_positive(recorded)
    assert abs(fit.b - 1) < 3 * fit.error


def test_completeness_of_a_fading_catalog():
    rng = np.random.default_rng(5)
    m = draw(300_000, 0.1, rng, m0=1.0)
    recorded = m[rng.random(len(m)) < special.ndtr((m - 2) / 0.15)]
    assert eb.completeness(recorded) in (2.1, 2.2)  # their expected counts differ by 4%
    assert 2.2 <= eb.completeness(recorded, method="stability") <= 2.5
    assert threshold_warnings(recorded[recorded > 1.79], 1.8)
    assert not threshold_warnings(recorded[recorded > 2.39], 2.4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: eb.b_value([2.0, 2.0], 2.0),
        lambda: eb.b_value([2.0, np.nan], 2.0),
        lambda: eb.b_positive([]),
        lambda: eb.completeness([2.0, 2.1], method="stability"),
    ],
)
def test_bad_input(call):
    with pytest.raises(eb.EtasError):
        call()
