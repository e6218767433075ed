"""Errors that a user can cause, shown as a message and never as a traceback."""


class UsageError(Exception):
    """Wrong usage or settings: the command exits with 2."""


class RunError(Exception):
    """The work could not be done, for a reason the message gives: the command exits with 1."""
