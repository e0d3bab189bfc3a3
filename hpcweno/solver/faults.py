"""Finding and describing cells whose values are not physical."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpcweno.equations import Equation, Fields

Indices = Sequence[NDArray[np.int64]]


def first_fault(equation: Equation, fields: Fields, indices: Indices) -> str | None:
    """Describe the first unphysical value of fields that stand at these global cell indices."""
    for name, values in fields.items():
        physical = equation.is_physical(name, values)
        if not physical.all():
            cell = np.unravel_index(physical.argmin(), physical.shape)
            others = "".join(
                f", {other} = {fields[other][cell]:.6g}" for other in fields if other != name
            )
            return f"{name} = {values[cell]:.6g} at {_position(equation, indices, cell)}{others}"
    return None


def _position(equation: Equation, indices: Indices, cell: Sequence[np.intp]) -> str:
    grid = equation.case.grid
    return ", ".join(
        f"{'xyz'[axis]} = {grid.centres(axis, along[[index]])[0]:.6g}"
        for axis, (along, index) in enumerate(zip(indices, cell[::-1], strict=True))
    )


def requirement(equation: Equation) -> str:
    """Say what physical values are."""
    positive = f", and {' and '.join(equation.positive)} positive" if equation.positive else ""
    return f"all values must be finite{positive}"


def advice(equation: Equation) -> str:
    """Say what to try when a run breaks down."""
    case = equation.case
    changes = {
        "scheme.positivity=true": bool(equation.positive) and not case.scheme.positivity,
        "scheme.shock_sensor=true": bool(equation.positive) and not case.scheme.shock_sensor,
        "scheme.dissipation=rusanov": case.scheme.dissipation != "rusanov",
        f"time.cfl={min(case.time.cfl / 2, 0.4):g}": True,
    }
    return "Try " + ", or ".join(f"--set {change}" for change, helps in changes.items() if helps)
