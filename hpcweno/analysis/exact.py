"""The exact solution that a case states in its [exact] table."""

import numpy as np

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.gas.riemann import Gas, solve_riemann
from hpcweno.geometry import Array, Indices

# Tracers are left out, since they need not be uniform on each side of the split.
TUBE_FIELDS = ("density", "velocity_x", "pressure")


def exact_field_names(case: Case) -> tuple[str, ...]:
    """Return the fields whose exact solution is known, which may be none."""
    if case.exact is None:
        return ()
    if case.exact.riemann_split is not None:
        return TUBE_FIELDS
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
    geometry = case.geometry
    given = geometry.box.indices if indices is None else indices
    indices = [np.asarray(along, dtype=np.int64) for along in given]
    if case.exact.riemann_split is None:
        return geometry.evaluate(case.exact.formulas[name], indices, time)

    left, right = _tube_states(case)
    distance = geometry.centres(0, indices[0]) - case.exact.riemann_split
    which = TUBE_FIELDS.index(name)
    if time == 0:
        return np.where(distance < 0, left[which], right[which])
    return solve_riemann(left, right, case.gas.gamma, distance / time)[which]


def _tube_states(case: Case) -> tuple[Gas, Gas]:
    """Return the initial states at the two ends of a shock tube."""
    ends = [np.array([0, case.grid.cells[0] - 1])]
    fields = [case.geometry.evaluate(case.initial.formulas[name], ends) for name in TUBE_FIELDS]
    left, right = np.transpose(fields).tolist()
    return Gas(*left), Gas(*right)
