"""Self-checks of exercises: they judge an answer and give a hint, without showing the right one."""

import contextlib
import inspect
import io
import warnings
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_RELATIVE = 0.01
_REPLIES: ContextVar[list[str] | None] = ContextVar("replies", default=None)


@dataclass(frozen=True)
class Answer:
    """The right value of one answer, and how near a student must come; see `expect`."""

    right: Any
    hint: str
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    within: float | None = None
    plus_minus: float | None = None

    def feedback(self, given: Any) -> str | None:
        """What to tell a student who gave this, or None if it is right."""
        if self._matches(given, self.right):
            return None
        if wrong_form := self._wrong_form(given):
            return wrong_form
        known = (hint for hint, value in self.mistakes.items() if self._matches(given, value))
        return next(known, self.hint)

    def _wrong_form(self, given: Any) -> str | None:
        right, mine = np.asarray(self.right), _as_array(given)
        if right.dtype.kind in "UO":
            return None
        one = "True or False" if right.dtype.kind == "b" else "one plain number"
        wanted = f"a list or array of shape {right.shape}" if right.ndim else one
        if mine is None or mine.dtype.kind not in "biuf":
            return f"It should be {wanted}, and yours is of type {type(given).__name__}."
        if mine.squeeze().shape != right.squeeze().shape:
            return f"It should be {wanted}, and yours has the shape {mine.shape}."
        return None

    def _matches(self, given: Any, value: Any) -> bool:
        mine, target = _as_array(given), np.asarray(value).squeeze()
        if mine is None or (mine := mine.squeeze()).shape != target.shape:
            return False
        if target.dtype.kind in "UO":
            return _words(mine) == _words(target)
        if mine.dtype.kind not in "biuf":
            return False
        mine, target = mine.astype(float), target.astype(float)
        if self.within is not None or self.plus_minus is not None:
            return np.allclose(mine, target, rtol=self.within or 0, atol=self.plus_minus or 0)
        if np.asarray(self.right).dtype.kind in "biu":
            return np.array_equal(mine, target)
        rounded = np.reshape([float(f"{x:.2g}") for x in target.flat], target.shape)
        near = np.isclose(mine, target, rtol=_RELATIVE, atol=0)
        both_zero = (target == 0) & (np.abs(mine) < 1e-9)
        return bool(np.all(near | both_zero | np.isclose(mine, rounded, rtol=1e-9, atol=0)))

    def guesses(self) -> list[Any]:
        """Wrong answers that no check may accept."""
        right = np.asarray(self.right)
        if right.dtype.kind in "UO":
            return ["", "no idea"]
        if right.dtype.kind == "b":
            return [~right, []]
        scaled = [2 * right, right / 2, -right] if right.any() else []
        return [*scaled, right - 1e9, []]


def _as_array(given: Any) -> np.ndarray[Any, Any] | None:
    try:
        return np.asarray(given)
    except ValueError:  # a ragged list
        return None


def _words(array: np.ndarray[Any, Any]) -> list[str]:
    return [str(word).strip().casefold() for word in array.flat]


def expect(
    name: str,
    given: Any,
    right: Any,
    *,
    hint: str,
    mistakes: Mapping[str, Any] | None = None,
    within: float | None = None,
    plus_minus: float | None = None,
) -> None:
    """State one answer of an exercise, in the solution's cell tagged ``self-check``.

    Under `check` this judges a student's answer. Anywhere else it judges itself: the solution must
    pass, and the listed mistakes, and guesses such as double or half, must fail.

    Parameters
    ----------
    name, given
        What the question calls the answer, and its value.
    right
        Numbers, booleans or words, alone or in a list. Integers must be met exactly; other numbers
        within 1%, or rounded to two digits.
    hint
        What to say to a wrong answer that is none of the `mistakes`.
    mistakes
        What to say to each likely mistake, and the value that it leads to.
    within, plus_minus
        A relative or an absolute tolerance instead, as a random answer needs.
    """
    answer = Answer(right, hint, mistakes or {}, within, plus_minus)
    advice = answer.feedback(given)
    if (replies := _REPLIES.get()) is not None:
        replies.append(f"✗ {name} is not right yet. {advice}" if advice else f"✓ {name} is right.")
        return
    if advice or not hint.strip():
        raise AssertionError(f"{name} needs a hint, and a solution that gives {right}, not {given}")
    for wrong in [*answer.mistakes.values(), *answer.guesses()]:
        if answer.feedback(wrong) is None:
            raise AssertionError(f"the check of {name} accepts {wrong} in place of {right}")


def check(exercise: str) -> None:
    """Say whether the answers to an exercise are right, and give a hint for each that is not.

    It reads the answers, and the chapter's own variables, from the notebook that calls it.

    Parameters
    ----------
    exercise
        Its label, such as ``"laws-ex1"``.
    """
    from etasbook.teaching import lesson
    from etasbook.teaching.publish.book import Book
    from etasbook.teaching.publish.exercises import find_solution

    solution = find_solution(Book.find(), exercise)
    notebook = {**inspect.stack(0)[1].frame.f_globals, "lesson": lesson}
    if missing := [name for name in solution.answers if notebook.get(name, ...) is ...]:
        print(f"Not answered yet: set {', '.join(missing)}.")
        return
    replies: list[str] = []
    token = _REPLIES.set(replies)
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            exec(solution.check, notebook)
    except Exception as error:  # The student's own function may raise anything.
        replies.append(
            f"✗ The check stopped with {type(error).__name__}: {error}. Does each answer have the "
            "form that the question asks for, and are the chapter's variables as it left them?"
        )
    finally:
        _REPLIES.reset(token)
    print(*replies, sep="\n")
