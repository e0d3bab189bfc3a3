"""Choosing the units in which the solver works."""

from collections.abc import Sequence

import numpy as np

from hpcweno.equations import Equation, Units
from hpcweno.parallel import Team
from hpcweno.solver.boundaries import Boundaries
from hpcweno.solver.terms import Term

# Sizes within this factor of each other can share their units.
_RANGE = 16


def starting_units(
    equation: Equation,
    sizes: list[float],
    boundaries: Boundaries,
    team: Team,
    terms: Sequence[Term] = (),
) -> Units:
    """Return the units for a state whose watched fields have these largest sizes."""
    scheme = equation.case.scheme
    if not scheme.rescale:
        return Units()
    if scheme.flux == "tecno" or equation.case.is_gas:
        # A case of order one stays as it is. TeCNO's results depend on the units and must be the
        # published ones; of the adaptive fluxes, only the scalar one needs a size of one.
        return Units() if are_alike(sizes, [1.0] * len(sizes)) else equation.natural_units(sizes)
    # A scalar that starts at or near zero takes its size from what will drive it.
    drivers = [side.largest for side in boundaries.sides] + [term.driven_size for term in terms]
    driven = [max((size(name) for size in drivers), default=0.0) for name in equation.watched]
    pairs = zip(sizes, team.max(np.array(driven)).tolist(), strict=True)
    return equation.natural_units([later if later > _RANGE * own else own for own, later in pairs])


def are_alike(sizes: list[float], others: list[float]) -> bool:
    """Say whether the units of a state with the `others` also suit one with these `sizes`."""
    return all(b / _RANGE <= a <= b * _RANGE for a, b in zip(sizes, others, strict=True))
