"""Showing how far a run has come: a bar on a terminal, a line now and then in a log."""

import os
import shutil
import sys
import time
from datetime import timedelta

from hpcweno.errors import InputError
from hpcweno.parallel.terminal import output_terminal, terminal_columns
from hpcweno.solver import Simulation

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 60.0
_ERASE_BELOW = "\x1b[J"


class Progress:
    """Shows nothing."""

    def say(self, message: str) -> None:
        """Report an event."""

    def has_said(self, message: str) -> bool:
        return False

    def update(self, simulation: Simulation) -> None:
        """Note the present state. Called before the first step, then a few times a second."""
        self.show(share_done(simulation), f"t = {simulation.time:.4g}, step {simulation.step:,}")

    def show(self, done: float, position: str) -> None:
        """Note the share of the work that is done, and words for where it stands."""

    def close(self) -> None:
        """Leave the terminal ready for the summary."""


class ProgressLines(Progress):
    """Prints lines, often at first and then once a minute."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None
        self._next_line = _FIRST_LINE_SECONDS
        self._said: set[str] = set()

    def say(self, message: str) -> None:
        self._said.add(message)
        self._print(message)

    def has_said(self, message: str) -> bool:
        return message in self._said

    def show(self, done: float, position: str) -> None:
        elapsed, left = self._times(done)
        if elapsed >= self._next_line and left is not None:
            self._next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            self._print(f"{done:4.0%}  {position}, {left} left")

    def _print(self, line: str) -> None:
        print(line, flush=True)

    def _times(self, done: float) -> tuple[float, timedelta | None]:
        """Return the seconds since the first call, and the time left at the pace since then."""
        now = time.monotonic()
        self._start = self._start or (now, done)
        elapsed, gained = now - self._start[0], done - self._start[1]
        if gained <= 0:
            return elapsed, None
        left = min(elapsed * (1 - done) / gained, timedelta.max.total_seconds() / 2)
        return elapsed, timedelta(seconds=round(left))


class ProgressBar(ProgressLines):
    """Draws a bar with the time left, as wide as the terminal is at that moment.

    The cursor rests at the bar's start. When a terminal narrows and folds the old bar over
    several rows, all of them then lie below the cursor, where the next bar erases them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._terminal = output_terminal()

    def _print(self, line: str) -> None:
        super()._print(_ERASE_BELOW + line)

    def show(self, done: float, position: str) -> None:
        from tqdm import tqdm  # Only if a bar is drawn.

        _, left = self._times(done)
        columns = self._terminal and terminal_columns(self._terminal)
        bar = tqdm.format_meter(
            done,
            total=1,
            elapsed=0,
            ncols=max((columns or shutil.get_terminal_size().columns) - 1, 1),
            prefix=position if left is None else f"{position}, {left} left",
            ascii="utf" not in (sys.stdout.encoding or "").lower(),
            bar_format="{percentage:3.0f}% |{bar}| {desc}",
        )
        print(f"{_ERASE_BELOW}{bar}\r", end="", flush=True)

    def close(self) -> None:
        print(_ERASE_BELOW, end="", flush=True)


def progress_for_stdout() -> Progress:
    """Choose the display that HPCWENO_PROGRESS names, or else the one that suits the output."""
    on_terminal = output_terminal() and os.environ.get("TERM") != "dumb"
    choice = os.environ.get("HPCWENO_PROGRESS") or ("bar" if on_terminal else "lines")
    if choice not in ("bar", "lines"):
        raise InputError(f"HPCWENO_PROGRESS must be bar or lines, not {choice!r}")
    return ProgressBar() if choice == "bar" else ProgressLines()


def share_done(simulation: Simulation) -> float:
    """Return how much of its run a simulation has behind it, from 0 to 1."""
    limits = simulation.case.time
    by_time = simulation.time / limits.end
    return min(max(by_time, simulation.step / limits.max_steps if limits.max_steps else 0), 1.0)
