"""When samples are due. Unlike snapshots, they never change a step."""

import math
from fractions import Fraction

from hpcweno.case import Case
from hpcweno.observers.live import LiveRun
from hpcweno.observers.sampling.keys import SamplingKeys
from hpcweno.observers.schedule import is_finished

_LAST_STEP = "sample_step"


class Moments:
    """The start, the first step at or after each multiple of the interval, and the end.

    Without ``sampling.interval``, every step.
    """

    def __init__(self, run: LiveRun) -> None:
        self._run, self._simulation = run, run.simulation
        self._interval = _interval(run.simulation.case)
        self._last_step = run.saved.get(_LAST_STEP, -1)
        if self._last_step >= 0:
            run.notes[_LAST_STEP] = self._last_step
        self._next_time = self._multiple_after(run.simulation.time) if run.checkpoint else 0.0

    def has_come(self) -> bool:
        """Tell whether the present state is to be sampled. It is so only once."""
        time, step = self._simulation.time, self._simulation.step
        if step == self._last_step or not (time >= self._next_time or self._run.finished):
            return False
        self._next_time = self._multiple_after(time)
        self._last_step = self._run.notes[_LAST_STEP] = step
        return True

    def most_ahead(self) -> float:
        """Give a bound on the samples still to come, with one for the present state."""
        case, time, step = self._simulation.case, self._simulation.time, self._simulation.step
        if is_finished(case, time, step):
            return 1
        steps = math.inf if case.time.max_steps is None else case.time.max_steps - step
        return 1 + min(multiples_ahead(case, time), steps)

    def _multiple_after(self, time: float) -> float:
        if self._interval is None:
            return math.nextafter(time, math.inf)
        # In whole numbers, which are as exact as fractions and many times faster.
        (a, b), (p, q) = time.as_integer_ratio(), self._interval.as_integer_ratio()
        count = a * q // (b * p) + 1
        if count * p / q <= time:  # The float nearest to 0.3 lies below 0.3.
            count += 1
        return count * p / q


def multiples_ahead(case: Case, time: float) -> float:
    """Count the multiples of the interval after `time`, and the end. No interval gives infinity."""
    interval = _interval(case)
    if interval is None:
        return math.inf
    return math.ceil(Fraction(str(case.time.end)) / interval) - Fraction(str(time)) // interval


def _interval(case: Case) -> Fraction | None:
    """In decimal, like the output times, so that the two meet where a user expects them to."""
    keys = case.table(SamplingKeys)
    return Fraction(str(keys.interval)) if keys and keys.interval else None
