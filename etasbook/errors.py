"""The errors that etasbook raises, and the ways in which it warns."""

from collections.abc import Iterable


class EtasError(ValueError):
    """The input cannot be used. The message is one line that names the cause."""


class EtasWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""


class TooManyEvents(EtasError):
    """A simulated cascade passed its cap on the number of events."""


class Caution(str):
    """A reason to doubt a result: a sentence, with a `code` that tells a program its kind."""

    code: str

    def __new__(cls, code: str, text: str) -> "Caution":
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Caution, (self.code, str(self))


def find_caution(warnings: Iterable[str], code: str) -> str:
    """The first of these warnings that has this code, or an empty string."""
    return next((text for text in warnings if getattr(text, "code", None) == code), "")


def require(value: object, kind: type, hint: str = "") -> None:
    """Refuse an argument of another type, which would fail obscurely or give a wrong number."""
    if not isinstance(value, kind):
        raise EtasError(f"expected a {kind.__name__}{hint}, not {type(value).__name__}")
