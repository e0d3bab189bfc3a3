"""Measures of how far a solution is from the exact one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hpcweno.analysis.exact import exact_field, exact_field_names
from hpcweno.geometry import Array, Geometry
from hpcweno.parallel import Team
from hpcweno.solver import Simulation

NORMS = ("l1", "l2", "linf")


def error_norms(simulation: Simulation) -> dict[str, dict[str, float]]:
    """Measure the present state against the case's exact solution. All ranks must call this.

    Returns
    -------
    dict
        For each field with an exact solution, the norms ``l1`` = Σ|e| V, ``l2`` = sqrt(Σe² V) and
        ``linf`` = max|e|, where V is the cell volume. The same on all ranks.
    """
    team, norms = simulation.team, {}
    for name in exact_field_names(simulation.case):
        with team.together():
            error = _error(simulation, name)
        norms[name] = field_norms(error, simulation.case.geometry, team)
    return norms


def field_norms(error: Array, geometry: Geometry, team: Team) -> dict[str, float]:
    """Return the norms of a field that is shared among ranks, using its array as scratch."""
    np.abs(error, out=error)
    largest = float(team.max(np.array([error.max()]))[0])
    # Scaled, so that the squares neither overflow nor vanish in extreme units.
    error /= largest or 1.0
    total, squares = team.sum(np.array([error.sum(), np.square(error, out=error).sum()]))
    return {
        "l1": geometry.integral(largest * float(total)),
        "l2": largest * math.sqrt(geometry.integral(squares)),
        "linf": largest,
    }


def _error(simulation: Simulation, name: str) -> Array:
    error = simulation.field(name)
    for slab in simulation.block.slabs():
        indices = simulation.block.slab_indices(slab)
        error[slab] -= exact_field(simulation.case, name, simulation.time, indices)
    return error


def total_variation(values: ArrayLike) -> float:
    """Return the sum of the absolute differences between neighbours in a line of values."""
    return float(np.abs(np.diff(values)).sum())


def excess_variation(values: ArrayLike, exact: ArrayLike) -> float:
    """Return the total variation beyond the exact solution's: a measure of ringing."""
    return total_variation(values) - total_variation(exact)


def overshoot(values: ArrayLike, low: float, high: float) -> float:
    """Return the largest excursion outside [low, high], or zero if there is none."""
    return max(0.0, float(np.max(values)) - high, low - float(np.min(values)))
