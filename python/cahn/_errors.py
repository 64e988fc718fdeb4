"""One exception for each exit code of the program."""


class Error(Exception):
    """A failure, with the message that the program would print."""

    __module__ = "cahn"


class BadInputError(Error, ValueError):
    """A file, a setting or an argument is faulty."""

    __module__ = "cahn"


class InfeasibleError(Error):
    """No plan keeps every rule."""

    __module__ = "cahn"


class LimitError(Error):
    """The input is past a stated limit."""

    __module__ = "cahn"
