"""When snapshots are due."""

import math
from collections.abc import Iterator
from fractions import Fraction

from hpcweno.case import Case

# Output times closer than this share of the interval count as one. Otherwise an interval of a
# third would end with a step of 1e-16 and a snapshot too many.
_SAME_TIME = Fraction(1, 10**9)


def output_times(case: Case) -> Iterator[float]:
    """Yield the time of each snapshot: 0, the multiples of ``output.interval``, and the end.

    Multiples are taken in decimal, so the third of 0.1 is 0.3, exactly as a user would type it.
    """
    yield 0.0
    yield from times_after(case, 0.0, at_snapshot=True)


def times_after(case: Case, time: float, *, at_snapshot: bool) -> Iterator[float]:
    """Yield the output times that lie ahead. `at_snapshot` says that `time` itself was one."""
    interval, multiples = _multiples(case, time, at_snapshot)
    yield from (float(interval * k) for k in multiples)
    if time < case.time.end:
        yield case.time.end


def count_after(case: Case, time: float, *, at_snapshot: bool) -> int:
    """Count what `times_after` would yield, however many that is."""
    _, multiples = _multiples(case, time, at_snapshot)
    return max(multiples.stop - multiples.start, 0) + (time < case.time.end)


def is_finished(case: Case, time: float, step: int) -> bool:
    """Tell whether a run has reached its end or its last allowed step."""
    return time >= case.time.end or (
        case.time.max_steps is not None and step >= case.time.max_steps
    )


def _multiples(case: Case, time: float, at_snapshot: bool) -> tuple[Fraction, range]:
    if case.output.interval is None:
        return Fraction(0), range(0)
    interval, end = Fraction(str(case.output.interval)), Fraction(str(case.time.end))
    first = math.floor(Fraction(str(time)) / interval + _SAME_TIME * at_snapshot) + 1
    if float(interval * first) <= time:  # A multiple with more digits than a float holds.
        first += 1
    return interval, range(first, math.ceil(end / interval - _SAME_TIME))
