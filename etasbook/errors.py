"""The errors and the warning that etasbook raises."""


class EtasError(ValueError):
    """The input cannot be used. The message is one line that names the cause."""


class EtasWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""


class TooManyEvents(EtasError):
    """A simulated cascade passed its cap on the number of events."""
