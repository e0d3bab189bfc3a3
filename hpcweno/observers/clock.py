"""What rank 0 does by the clock: showing progress, and stopping before the wall time is up."""

import time

from hpcweno.observers.base import Observer
from hpcweno.observers.requests import Request

_UPDATE_SECONDS = 0.2


class ProgressUpdates(Observer):
    """Updates the display before the first step, and then a few times a second."""

    _next_update = 0.0

    def observe(self) -> None:
        if self.team.is_root and (now := time.monotonic()) >= self._next_update:
            self._next_update = now + _UPDATE_SECONDS
            self.run.display.update(self.simulation)


class WallTime(Observer):
    """Asks for a stop early enough that the checkpoint is written by the deadline."""

    def start(self) -> None:
        self._last_look = time.monotonic() - self.run.writing_seconds

    def observe(self) -> None:
        run = self.run
        if run.deadline is None or not self.team.is_root:
            return
        now = time.monotonic()
        step_seconds = now - run.writing_seconds - self._last_look
        self._last_look += step_seconds
        # A request takes effect a step late. Then a snapshot and the checkpoint may both be due.
        if now + 2 * step_seconds + 3 * run.longest_write >= run.deadline:
            run.ask(Request.WALL_TIME)
