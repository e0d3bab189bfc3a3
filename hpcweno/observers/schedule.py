"""When things are due: by the time of the flow, by steps, or by the wall clock."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from time import monotonic

from hpcweno.case import Case

# Output times closer than one part in so many of the interval count as one. Otherwise an interval
# of a third would end with a step of 1e-16 and a snapshot too many.
_PARTS = 10**9


class Schedule:
    """Due at once, and after each `advance` at whichever of its intervals runs out first.

    Parameters
    ----------
    interval : float, optional
        Due at its multiples in the flow's time. They are taken in decimal, so the third of 0.1 is
        0.3, exactly as a user would type it.
    end : float, optional
        Also due then. It is for a schedule whose `next_time` the steps land on.
    steps, seconds : float, optional
        Due after so many steps, or so long on this rank's clock.
    """

    def __init__(
        self,
        interval: float | None = None,
        *,
        end: float = math.inf,
        steps: float = math.inf,
        seconds: float = math.inf,
    ) -> None:
        self._interval = Fraction(str(interval or 0))
        self._end, self._steps, self._seconds = end, steps, seconds
        self._stop = math.inf if interval else 0  # the first multiple that is left out
        if interval and end < math.inf:
            self._stop = math.ceil(Fraction(str(end)) / self._interval - Fraction(1, _PARTS))
        self.next_time = self._next_step = self._next_clock = -math.inf

    def is_due(self, time: float = 0.0, step: int = 0) -> bool:
        """Tell whether the turn has come, in a run that stands at this time and step."""
        return time >= self.next_time or step >= self._next_step or monotonic() >= self._next_clock

    def advance(self, time: float = 0.0, step: int = 0, *, was_due: bool = True) -> None:
        """Count from here. Unless this time `was_due`, not even the closest multiple is skipped."""
        multiple = self._multiple_after(time, was_due)
        if multiple < self._stop:
            self.next_time = multiple * self._interval.numerator / self._interval.denominator
        else:
            self.next_time = self._end if time < self._end else math.inf
        self._next_step, self._next_clock = step + self._steps, monotonic() + self._seconds

    def count_after(self, time: float, *, was_due: bool) -> int:
        """Count the times that lie ahead, up to the end, which must have been given."""
        return int(max(self._stop - self._multiple_after(time, was_due), 0)) + (time < self._end)

    def _multiple_after(self, time: float, was_due: bool) -> int:
        if not self._interval:
            return 0
        # In whole numbers, which are as exact as fractions and many times faster.
        (a, b), (p, q) = Decimal(str(time)).as_integer_ratio(), self._interval.as_integer_ratio()
        slack = b * p if was_due and self._end < math.inf else 0
        multiple = (a * q * _PARTS + slack) // (b * p * _PARTS) + 1
        # A multiple can have more digits than a float holds.
        return multiple + 1 if multiple * p / q <= time else multiple


def output_schedule(case: Case) -> Schedule:
    return Schedule(case.output.interval, end=case.time.end)


def output_times(case: Case) -> Iterator[float]:
    """Yield the time of each snapshot: 0, the multiples of ``output.interval``, and the end."""
    yield 0.0
    yield from times_after(case, 0.0, at_snapshot=True)


def times_after(case: Case, time: float, *, at_snapshot: bool) -> Iterator[float]:
    """Yield the output times that lie ahead. `at_snapshot` says that `time` itself was one."""
    schedule = output_schedule(case)
    schedule.advance(time, was_due=at_snapshot)
    while schedule.next_time < math.inf:
        yield schedule.next_time
        schedule.advance(schedule.next_time)


def count_after(case: Case, time: float, *, at_snapshot: bool) -> int:
    """Count what `times_after` would yield, however many that is."""
    return output_schedule(case).count_after(time, was_due=at_snapshot)
