"""Known answers, which show whether a compiler has built the kernels with unsafe arithmetic."""

import math
from types import ModuleType
from typing import NamedTuple

from hpcweno.errors import InputError


class _KnownAnswer(NamedTuple):
    operation: str
    x: float
    answer: float
    relative_tolerance: float = 0


_KNOWN_ANSWERS = (
    # A breakdown shows as a NaN or an infinity, which fast math takes never to occur.
    _KnownAnswer("isnan(x)", math.nan, True),
    _KnownAnswer("x < infinity", math.nan, False),
    _KnownAnswer("x < infinity", math.inf, False),
    # The sum rounds x away, unless it is regrouped. The elementary functions round in this way.
    _KnownAnswer("(x + 2^53) - 2^53", 0.5, 0),
    # Five times the reciprocal of 3 is one bit less.
    _KnownAnswer("x / 3", 5, 5 / 3),
    _KnownAnswer("sqrt(x)", 2, math.sqrt(2)),
    _KnownAnswer("ln(x)", 10, math.log(10), 1e-14),
    _KnownAnswer("2^x", -2.25, 2**-2.25, 1e-6),
)


def check_arithmetic(build: ModuleType) -> None:
    """Refuse a build of the kernels that gets one of the known answers wrong."""
    wrong = [
        f"{operation} for x = {x} gives {found}, not {answer}"
        for operation, x, answer, tolerance in _KNOWN_ANSWERS
        if not math.isclose(
            found := build.probe_arithmetic(operation, x), answer, rel_tol=tolerance
        )
    ]
    if wrong:
        raise InputError(
            f"the kernels in {build.__file__} were compiled with unsafe arithmetic, and would give "
            f"wrong results: {'; '.join(wrong)}. Install hpcweno again, without -ffast-math, "
            "-Ofast, -fp-model=fast or the like in CFLAGS, in CC or in a compiler's wrapper"
        )
