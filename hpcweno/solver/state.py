"""Converting between a block's fields, in the user's units, and its state, in the solver's."""

from collections.abc import Mapping

import numpy as np

from hpcweno.equations import Array, Equation, Units
from hpcweno.errors import InputError
from hpcweno.parallel import Team
from hpcweno.solver.faults import first_fault, requirement
from hpcweno.solver.initial import SlabReader
from hpcweno.solver.storage import Storage

# Fields whose largest sizes lie within this factor of one are left in the user's units.
_PLAIN_RANGE = 16


def field_source(equation: Equation, state: Array, units: Units, name: str) -> SlabReader:
    """Return one field of a state."""
    return lambda slab: equation.field(name, state[:, slab], units)


def store_fields(
    equation: Equation, storage: Storage, buffer: int, sources: Mapping[str, SlabReader], team: Team
) -> Units:
    """Check the fields, choose the solver's units from them, and fill a buffer with the state."""
    state = storage.interior(buffer)
    *inner, outer = storage.block.indices
    largest = np.zeros(len(equation.watched))

    def fields_on(slab: slice) -> dict[str, Array]:
        return dict(zip(equation.fields, state[:, slab], strict=True))

    # The buffer holds the fields themselves until the units are known.
    with team.together():
        for slab in storage.block.slabs():
            fields = fields_on(slab)
            for name, values in fields.items():
                values[...] = sources[name](slab)
            if fault := first_fault(equation, fields, [*inner, outer[slab]]):
                raise InputError(f"the initial state has {fault}; {requirement(equation)}")
            largest = np.maximum(largest, [np.abs(fields[name]).max() for name in equation.watched])
    sizes = team.max(largest).tolist()
    units = Units()
    if (
        equation.case.scheme.rescale
        and not 1 / _PLAIN_RANGE <= min(sizes) <= max(sizes) <= _PLAIN_RANGE
    ):
        units = equation.natural_units(sizes)
    with np.errstate(all="ignore"):
        for slab in storage.block.slabs():
            state[:, slab] = equation.to_state(fields_on(slab), units)
    return units


def state_fault(
    equation: Equation, storage: Storage, buffer: int, units: Units, team: Team
) -> str | None:
    """Describe an unphysical cell of a buffer, from whichever rank has one."""
    state = storage.interior(buffer)
    *inner, outer = storage.block.indices
    fault = None
    with np.errstate(all="ignore"):
        for slab in storage.block.slabs():
            fields = {name: equation.field(name, state[:, slab], units) for name in equation.fields}
            fault = fault or first_fault(equation, fields, [*inner, outer[slab]])
    return team.first(fault)
