"""The choice of vector path, made where the program runs: login and compute nodes differ."""

import math
import os
from ctypes import c_float
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from hpcweno.errors import InputError

# An operation, its x, the answer and a relative tolerance. Unsafe arithmetic gets some wrong.
_KNOWN_ANSWERS = (
    # A breakdown shows as a NaN or an infinity, which fast math takes never to occur.
    ("isnan(x)", math.nan, True, 0),
    ("x < infinity", math.nan, False, 0),
    ("x < infinity", math.inf, False, 0),
    # The sum rounds x away, unless it is regrouped. The elementary functions round in this way.
    ("(x + 2^53) - 2^53", 0.5, 0, 0),
    # Five times the reciprocal of 3 is one bit less.
    ("x / 3", 5, 5 / 3, 0),
    ("sqrt(x)", 2, math.sqrt(2), 0),
    ("ln(x)", 10, math.log(10), 1e-14),
    ("2^x", -2.25, 2**-2.25, 1e-6),
)


def check_arithmetic(build: ModuleType, precision: str = "double") -> None:
    """Refuse a build of the kernels that gets one of the known answers wrong."""
    known = _KNOWN_ANSWERS if precision == "double" else map(_in_single, _KNOWN_ANSWERS)
    wrong = [
        f"{operation} for x = {x} gives {found}, not {answer}"
        for operation, x, answer, tolerance in known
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


def _in_single(known: tuple[str, float, float, float]) -> tuple[str, float, float, float]:
    operation, x, answer, tolerance = known
    return operation, x, c_float(answer).value, 1e-6 if tolerance else 0


@cache
def load_path(path: str, precision: str = "double") -> ModuleType:
    """Import the kernels' build for one vector path, and make sure that it computes rightly."""
    try:
        build = import_module(f"hpcweno.kernels._{path}{'_single' * (precision == 'single')}")
    except ModuleNotFoundError:
        raise InputError(
            f"the compiled kernels are missing from {Path(__file__).parent}. Python looks in the "
            "current folder first: in a checkout, run `pip install -e .` or work in another folder"
        ) from None
    check_arithmetic(build, precision)
    return build


@cache
def available_paths() -> tuple[str, ...]:
    """Return the vector paths that are built and that this processor can run, slowest first."""
    paths = ("scalar", "baseline", *load_path("baseline").processor_paths())
    return tuple(path for path in paths if find_spec(f"hpcweno.kernels._{path}"))


def vector_path() -> str:
    """Return the path in use: the fastest, unless HPCWENO_SIMD names another."""
    paths = available_paths()
    wanted = os.environ.get("HPCWENO_SIMD", "").strip().lower() or paths[-1]
    if wanted not in paths:
        raise InputError(
            f"HPCWENO_SIMD={wanted} is not a vector path of this machine; it has {', '.join(paths)}"
        )
    return wanted
