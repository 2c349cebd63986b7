import numpy as np
import pandas as pd
import pytest

from etasbook.teaching import lesson
from etasbook.teaching.lesson.answers import Answer


@pytest.mark.parametrize(
    ("right", "given"),
    [
        (92.094, 92),
        (0.1249, 0.12),
        (0.0, 1e-13),
        (17, 17.0),
        ([1.0, 2.0], pd.Series([1.001, 2])),
        (3.0, np.array([3.0])),
        (True, np.True_),
        ("alpha", " Alpha"),
    ],
)
def test_rounded_answers_and_other_containers_pass(right, given):
    assert Answer(right, "hint").feedback(given) is None


@pytest.mark.parametrize(
    ("right", "given", "reply"),
    [
        (0.58, -5, "hint"),
        (92.094, 90, "hint"),
        (1e-5, 0, "hint"),
        (1000, 1001, "hint"),
        (1.0, np.nan, "hint"),
        (1.0, 2.303, "That is beta."),
        ([1.0, 1.1], [], "yours has the shape (0,)"),
        ([1.0, 1.1], [[1], [1, 2]], "of type list"),
        (1.0, "1.0", "of type str"),
        (1.0, None, "one plain number"),
        ("alpha", "K", "hint"),
    ],
)
def test_wrong_answers_get_a_hint_and_not_the_answer(right, given, reply):
    feedback = Answer(right, "hint", {"That is beta.": np.log(10)}).feedback(given)
    assert reply in feedback
    assert str(right) not in feedback


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (1.5, {}, "a solution that gives 1.0"),
        (1.0, {"within": 0.6}, "accepts 0.5"),
        (1.0, {"mistakes": {"So close.": 1.001}}, "accepts 1.001"),
    ],
)
def test_the_build_refuses_a_wrong_solution_and_a_lax_check(given, options, message):
    with pytest.raises(AssertionError, match=message):
        lesson.expect("b", given, 1.0, hint="hint", **options)
