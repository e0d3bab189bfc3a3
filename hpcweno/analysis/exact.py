"""The exact solution that a case states in its [exact] table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import Case
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.gas.riemann import Gas, solve_riemann

Indices = Sequence[NDArray[np.int_]]

# Tracers are left out, since they need not be uniform on each side of the split.
_TUBE_FIELDS = ("density", "velocity_x", "pressure")


def exact_field_names(case: Case) -> tuple[str, ...]:
    """Return the fields whose exact solution is known, which may be none."""
    if case.exact is None:
        return ()
    if case.exact.riemann_split is not None:
        return _TUBE_FIELDS
    return tuple(name for name in case.fields if name in case.exact.formulas)


def exact_fields(case: Case, time: float, indices: Indices | None = None) -> dict[str, Array]:
    """Evaluate the exact solution at cell centres.

    Parameters
    ----------
    case
        The problem. Its [exact] table gives formulas, or the split of a shock tube.
    time
        The time of the solution.
    indices
        The global indices of the cells, one array per axis, x first. Default: the whole grid.

    Returns
    -------
    dict
        An array for each field that is known; empty if the case has no exact solution.
    """
    return {name: exact_field(case, name, time, indices) for name in exact_field_names(case)}


def exact_field(case: Case, name: str, time: float, indices: Indices | None = None) -> Array:
    """Evaluate one field of `exact_fields`."""
    if case.exact is None or name not in exact_field_names(case):
        raise InputError(f"{case.origin} gives no exact solution for {name}")
    if indices is None:
        indices = [np.arange(count) for count in case.grid.cells]
    if case.exact.riemann_split is None:
        return case.evaluate(case.exact.formulas[name], indices, time)

    left, right = _tube_states(case)
    distance = case.grid.centres(0, indices[0]) - case.exact.riemann_split
    which = _TUBE_FIELDS.index(name)
    if time == 0:
        return np.where(distance < 0, left[which], right[which])
    return solve_riemann(left, right, case.equation.gamma, distance / time)[which]


def _tube_states(case: Case) -> tuple[Gas, Gas]:
    """Return the initial states at the two ends of a shock tube."""
    ends = [np.array([0, case.grid.cells[0] - 1])]
    fields = [case.evaluate(case.initial.formulas[name], ends) for name in _TUBE_FIELDS]
    left, right = np.transpose(fields).tolist()
    return Gas(*left), Gas(*right)
