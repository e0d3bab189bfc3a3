"""Converting between a block's fields, in the user's units, and its state, in the solver's."""

from collections.abc import Mapping

import numpy as np

from hpcweno.equations import Array, Equation, Units
from hpcweno.errors import InputError
from hpcweno.parallel import Team
from hpcweno.solver.initial import SlabReader
from hpcweno.solver.storage import Storage
from hpcweno.solver.unphysical import first_fault, requirement

BEYOND_PRECISION = "values that overflow or vanish in round-off"


def field_source(equation: Equation, state: Array, units: Units, name: str) -> SlabReader:
    """Return one field of a state."""
    return lambda slab: equation.field(name, state[:, slab], units)


def load_fields(
    equation: Equation,
    storage: Storage,
    buffer: int,
    sources: Mapping[str, SlabReader],
    team: Team,
    name: str = "the initial state",
) -> list[float]:
    """Check fields and put them in a buffer. Returns the largest size of each watched field."""
    state, largest = storage.interior(buffer), np.zeros(len(equation.watched))
    with team.together():
        for slab in storage.block.slabs():
            fields = dict(zip(equation.fields, state[:, slab], strict=True))
            for field, values in fields.items():
                values[...] = sources[field](slab)
            if fault := first_fault(equation, fields, storage.block.slab_indices(slab)):
                raise InputError(f"{name} has {fault}; {requirement(equation)}")
            largest = np.maximum(largest, [np.abs(fields[each]).max() for each in equation.watched])
    return list(team.max(largest).tolist())


def convert_fields(equation: Equation, storage: Storage, buffer: int, units: Units) -> None:
    """Turn the fields that `load_fields` left in a buffer into the state."""
    state = storage.interior(buffer)
    with np.errstate(all="ignore"):
        for slab in storage.block.slabs():
            fields = dict(zip(equation.fields, state[:, slab], strict=True))
            state[:, slab] = equation.to_state(fields, units)


def unphysical_cell(equation: Equation, storage: Storage, buffer: int, units: Units) -> str | None:
    """Describe the first unphysical cell of a buffer, if it has one."""
    state = storage.interior(buffer)
    with np.errstate(all="ignore"):
        for slab in storage.block.slabs():
            fields = {name: equation.field(name, state[:, slab], units) for name in equation.fields}
            if fault := first_fault(equation, fields, storage.block.slab_indices(slab)):
                return fault
    return None
