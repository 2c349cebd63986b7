"""The one error and the one warning that etasbook raises about a user's input."""


class EtasError(ValueError):
    """The input cannot be used. The message is one line that names the cause."""


class EtasWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""
