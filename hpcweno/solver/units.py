"""Choosing the units in which the solver works."""

import numpy as np

from hpcweno.equations import Equation, Units
from hpcweno.parallel import Team
from hpcweno.solver.boundaries import Boundaries

# Sizes within this factor of each other can share their units.
_RANGE = 16


def starting_units(
    equation: Equation, sizes: list[float], boundaries: Boundaries, team: Team
) -> Units:
    """Return the units for a state whose watched fields have these largest sizes."""
    scheme = equation.case.scheme
    if not scheme.rescale:
        return Units()
    if scheme.flux == "tecno" or equation.case.is_gas:
        # A case of order one stays as it is. TeCNO's results depend on the units and must be the
        # published ones; of the adaptive fluxes, only the scalar one needs a size of one.
        return Units() if are_alike(sizes, [1.0] * len(sizes)) else equation.natural_units(sizes)
    if not any(sizes):
        inflows = [
            max((side.largest(name) for side in boundaries.sides), default=0.0)
            for name in equation.watched
        ]
        sizes = team.max(np.array(inflows)).tolist()
    return equation.natural_units(sizes)


def are_alike(sizes: list[float], others: list[float]) -> bool:
    """Say whether the units of a state with the `others` also suit one with these `sizes`."""
    return all(b / _RANGE <= a <= b * _RANGE for a, b in zip(sizes, others, strict=True))
