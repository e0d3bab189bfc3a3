"""The choice of vector path, made where the program runs: login and compute nodes differ."""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from hpcweno.errors import InputError
from hpcweno.kernels.arithmetic import check_arithmetic


@cache
def load_path(path: str) -> ModuleType:
    """Import the kernels' build for one vector path, and make sure that it computes rightly."""
    try:
        build = import_module(f"hpcweno.kernels._{path}")
    except ModuleNotFoundError:
        raise InputError(
            f"the compiled kernels are missing from {Path(__file__).parent}. Python looks in the "
            "current folder first: in a checkout, run `pip install -e .` or work in another folder"
        ) from None
    check_arithmetic(build)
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
