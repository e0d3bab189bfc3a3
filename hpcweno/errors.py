"""Failures that end a command with a message and an exit status, not a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class HpcwenoError(Exception):
    """A failure whose message is meant for the user."""

    status = 1


class InputError(HpcwenoError, ValueError):
    """A case, file, argument or launch that cannot be used."""

    status = 2


class RunError(HpcwenoError, RuntimeError):
    """A failure while running, such as a full disk."""


class SolverError(RunError):
    """The scheme cannot go on. The simulation still holds its last good state."""


class LateInputError(InputError, RunError):
    """Bad input that showed only once files had been changed, so that it is no mere refusal."""

    status = RunError.status


@contextmanager
def changing_files() -> Iterator[None]:
    """Mark the work that follows the checks: status 2 promises that nothing was changed."""
    try:
        yield
    except InputError as error:
        raise LateInputError(*error.args) from error
