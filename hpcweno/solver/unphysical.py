"""Finding and describing cells whose values are not physical."""

from collections.abc import Sequence

import numpy as np

from hpcweno.equations import Equation, Fields
from hpcweno.geometry import Indices


def first_fault(equation: Equation, fields: Fields, indices: Indices) -> str | None:
    """Describe the first unphysical value of fields that stand at these global cell indices."""
    for name, values in fields.items():
        physical = equation.is_physical(name, values)
        if not physical.all():
            cell = np.unravel_index(physical.argmin(), physical.shape)
            others = "".join(
                f", {other} = {fields[other][cell]:.6g}" for other in fields if other != name
            )
            return f"{name} = {values[cell]:.6g} at {position(equation, indices, cell)}{others}"
    return None


def position(equation: Equation, indices: Indices, cell: Sequence[np.intp]) -> str:
    """Give the coordinates of one cell of an array that stands at these global indices."""
    places = zip(indices, cell[::-1], strict=True)
    return equation.geometry.describe([along[index] for along, index in places])


def requirement(equation: Equation) -> str:
    """Say what physical values are."""
    positive = f", and {' and '.join(equation.positive)} positive" if equation.positive else ""
    return f"all values must be finite{positive}"


def advice(equation: Equation) -> str:
    """Say what to try when a run breaks down or struggles, the likeliest cure first."""
    scheme, gas = equation.case.scheme, equation.is_gas
    time = equation.case.time
    changes = {
        f"time.step={(time.step or 0) / 2:g} or less": bool(time.step),
        "scheme.flux=adaptive": scheme.flux == "tecno",
        "scheme.positivity=true": gas and not scheme.positivity,
        "scheme.dissipation=roe": scheme.dissipation == "none",
        "scheme.shock_sensor=true": gas and not scheme.shock_sensor,
        # A scalar has one wave, for which Rusanov's dissipation is Roe's.
        "scheme.dissipation=rusanov": gas and scheme.dissipation == "roe",
        f"time.cfl={min(time.cfl / 2, 0.4):g}": not time.step,
    }
    return "Try " + ", or ".join(f"--set {change}" for change, helps in changes.items() if helps)
