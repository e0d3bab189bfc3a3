"""Finding and describing cells whose values are not physical."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from hpcweno.equations import Array, Equation, Fields
from hpcweno.gas import FRACTION_SLACK
from hpcweno.geometry import Indices


def first_fault(
    equation: Equation, fields: Fields, indices: Indices, slack: float = FRACTION_SLACK
) -> str | None:
    """Describe the first unphysical value of fields that stand at these global cell indices.

    The first gas need not be among them: the others may add up to 1, and the `slack`.
    """
    for name, values, physical in _judged(equation, fields, slack):
        if not physical.all():
            cell = np.unravel_index(physical.argmin(), physical.shape)
            others = "".join(
                f", {other} = {fields[other][cell]:.6g}" for other in fields if other != name
            )
            shown = f"{values[cell]:.6g}"
            shown = f"{values[cell]:.13g}" if shown == "1" else shown  # a sum just above it
            return f"{name} = {shown} at {position(equation, indices, cell)}{others}"
    return None


def _judged(
    equation: Equation, fields: Fields, slack: float
) -> Iterator[tuple[str, Array, NDArray[np.bool_]]]:
    """Yield each field and where it is physical, and after the last gas their sum likewise."""
    gases = [name for name in fields if name in equation.gases[1:]]
    for name, values in fields.items():
        if name in gases:
            yield name, values, np.isfinite(values) & (values >= -slack)
        elif name not in equation.gases:
            yield name, values, equation.is_physical(name, values)
        if name in gases[-1:]:
            total = reduce(np.add, (fields[gas] for gas in gases))
            yield " + ".join(gases), total, total <= 1 + slack


def position(equation: Equation, indices: Indices, cell: Sequence[np.intp]) -> str:
    """Give the coordinates of one cell of an array that stands at these global indices."""
    places = zip(indices, cell[::-1], strict=True)
    return equation.geometry.describe([along[index] for along, index in places])


def requirement(equation: Equation) -> str:
    """Say what physical values are."""
    positive = f", and {' and '.join(equation.positive)} positive" if equation.positive else ""
    fractions = ", and the gases' fractions neither negative nor more than 1 together"
    return f"all values must be finite{positive}{fractions if equation.gases else ''}"


def advice(equation: Equation) -> str:
    """Say what to try when a run breaks down or struggles, the likeliest cure first."""
    scheme, gas = equation.case.scheme, equation.is_gas
    time = equation.case.time
    changes = {
        "scheme.precision=double": scheme.precision == "single",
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
