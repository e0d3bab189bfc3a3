"""What the families of random problems are built from."""

import math
from typing import Any, NamedTuple

import numpy as np

from hpcweno.analysis.exact import exact_field
from hpcweno.case import Case, load_case
from hpcweno.equations import Array
from hpcweno.gas.riemann import Gas

Random = np.random.Generator


class Problem(NamedTuple):
    """A case, and the true values of a field in the cells where it is judged."""

    case: Case
    exact: Array
    judged: Any = ...  # an index into the field
    field: int = 0  # its place in `Case.fields`; the first is the density, or u


def between(random: Random, low: float, high: float) -> float:
    """Draw evenly in the logarithm."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def centred_case(
    random: Random, cells: list[int], end: float, boundary: str, width: float = 1.0, **tables: Any
) -> Case:
    """Return a case on a line or a square about the origin, at a random CFL number."""
    axes = "xy"[: len(cells)]
    return load_case(
        {
            "grid": {"cells": cells, **{axis: [-width / 2, width / 2] for axis in axes}},
            "boundary": dict.fromkeys(axes, boundary),
            "time": {"end": end, "cfl": random.uniform(0.2, 0.5)},
            **tables,
        }
    )


def with_exact_solution(case: Case) -> Problem:
    """Return the problem of a case that states its exact solution."""
    return Problem(case, exact_field(case, case.fields[0], case.time.end))


def two_states(side: str, left: Gas, right: Gas) -> list[str]:
    """Return formulas that give `left` where the formula `side` holds, and elsewhere `right`."""
    return [f"where({side}, {a}, {b})" for a, b in zip(left, right, strict=True)]
