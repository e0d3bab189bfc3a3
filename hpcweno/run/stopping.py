"""Stopping a run from outside: by a signal, or from another thread."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from hpcweno.observers.requests import Request as Request


class StopFlag:
    """Set `request` at any moment to have the run stop, with a checkpoint, after its next step."""

    request = Request.NONE


@contextmanager
def catching_signals() -> Iterator[StopFlag]:
    """Turn SIGUSR1, SIGINT and SIGTERM into requests to stop. For the main thread only."""
    flag = StopFlag()

    def note(number: int, frame: FrameType | None) -> None:
        flag.request = Request[signal.Signals(number).name]

    numbers = (signal.SIGUSR1, signal.SIGINT, signal.SIGTERM)
    handlers = {number: signal.signal(number, note) for number in numbers}
    for number in numbers:
        signal.siginterrupt(number, False)  # Or a write under way in MPI-IO could fail.
    try:
        yield flag
    finally:
        # Launchers repeat signals, and a late copy must not replace the exit status.
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_IGN if flag.request else handler)
