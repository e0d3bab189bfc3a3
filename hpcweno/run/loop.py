"""The loop of a run: a step, then the observers, until the end or a request to stop."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from hpcweno.errors import RunError, SolverError
from hpcweno.observers import LiveRun, Request

_REQUESTS = tuple(Request)  # quicker than Request(number)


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


def take_steps(run: LiveRun, stop: StopFlag) -> float:
    """Go on to the end or to a request to stop. Gives the seconds not spent on writing."""
    simulation, observers = run.simulation, run.observers
    _observe(run)
    started = time.monotonic() - run.writing_seconds
    try:
        while run.agreed <= Request.CHECKPOINT and not run.finished:
            until = min(simulation.case.time.end, *[each.next_time for each in observers])
            request, run.asked = max(run.asked, stop.request), Request.NONE
            run.agreed = _REQUESTS[simulation.take_step(until, request)]
            if run.agreed == Request.FAILURE:
                run.raise_failure()
            _observe(run)
    except SolverError as error:
        raise SolverError("\n".join([str(error), *_rescue(run)])) from None
    seconds = time.monotonic() - run.writing_seconds - started
    for observer in observers:
        observer.finish()
    return seconds


def _observe(run: LiveRun) -> None:
    for observer in run.observers:
        observer.observe()


def _rescue(run: LiveRun) -> list[str]:
    lines: list[str] = []
    try:
        for observer in run.observers:
            observer.save()
            lines += observer.rescue()
            observer.finish()
    except RunError as error:
        lines.append(f"Not all of the last good state could be saved. {error}")
    return lines
