"""Exceptions and warnings. Their messages are those of the command line."""


class Error(Exception):
    """Anything that stablb refuses or fails to do."""


class InputError(Error, ValueError):
    """The input is malformed or past a limit."""


class NoOperatorError(Error):
    """No stable operator exists for the flow."""


class FailedError(Error, RuntimeError):
    """A check or a run failed. What it had written is kept."""


class StablbWarning(UserWarning):
    """Something is likely to make a result wrong."""
