"""From fields in the user's units, given by formulas, a file or a program, to a block's state."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hpcweno.box import Box
from hpcweno.case import Case, Formula
from hpcweno.equations import Array, Equation, Units
from hpcweno.errors import InputError
from hpcweno.gas import FRACTION_SLACK, complete_state
from hpcweno.geometry import Indices
from hpcweno.parallel import Team
from hpcweno.solver.storage import Storage
from hpcweno.solver.unphysical import first_fault, position, requirement

BEYOND_PRECISION = "values that overflow or vanish in round-off"
_IN_CUT_CELLS = ", also at the centre of a cut cell, which may lie just inside a body"
_LEAST = np.finfo(float).tiny  # physical for any field, and never the largest
_STRAY_FRACTION = {"double": 1e-11, "single": 1e-4}  # beyond which the kernels refuse a step

FieldValues = ArrayLike | Callable[..., ArrayLike]
# Gives a field on one slab of the block, so that no temporary is as large as the block.
SlabReader = Callable[[slice], Array]


def initial_sources(case: Case, block: Box) -> dict[str, SlabReader]:
    if case.initial.file is not None:
        from hpcweno.solver.initial_file import file_sources  # It loads HDF5.

        return file_sources(case, block)
    return formula_sources(case, block, case.initial.formulas)


def formula_sources(
    case: Case, block: Box, formulas: Mapping[str, Formula]
) -> dict[str, SlabReader]:
    """Return the fields that some formulas give at t = 0."""

    def source(formula: Formula) -> SlabReader:
        return lambda slab: case.geometry.evaluate(formula, block.slab_indices(slab))

    return {name: source(formula) for name, formula in formulas.items()}


def given_source(case: Case, block: Box, name: str, given: FieldValues) -> SlabReader:
    """Return a field given as a function of the coordinates, an array or a number."""
    if name not in case.fields and not (case.is_gas and name == "temperature"):
        raise InputError(f"there is no field {name!r}; the fields are {', '.join(case.fields)}")
    if not callable(given):
        return _on_block(case, block, name, given).__getitem__

    def call(indices: Indices) -> ArrayLike:
        centres = case.geometry.all_centres(indices)
        try:
            return given(*np.meshgrid(*centres[::-1], indexing="ij")[::-1])
        except Exception as error:
            # As an InputError it reaches all ranks, so that none is left waiting.
            raise InputError(f"the function for {name} raised {error!r}") from error

    if case.grid.dimensions < 3:
        return _on_block(case, block, name, call(block.indices)).__getitem__

    # The coordinates of a whole 3D block would take as much memory as its state.
    def read(slab: slice) -> Array:
        part = block.slab(slab)
        return _on_block(case, part, name, call(part.indices))

    return read


def _on_block(case: Case, block: Box, name: str, given: ArrayLike) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, or a function that returns them")
    if values.shape == case.grid.shape:
        values = values[block]
    if values.shape not in ((), block.shape):
        raise InputError(
            f"{name} has shape {values.shape}; it must be a number, or have the shape of the grid "
            f"{case.grid.shape} or of this rank's block {block.shape}"
        )
    return np.broadcast_to(values, block.shape)


def replaced_sources(
    equation: Equation,
    storage: Storage,
    present: Mapping[str, SlabReader],
    given: Mapping[str, SlabReader],
) -> dict[str, SlabReader]:
    """Return the `present` fields with the `given` ones in their place."""
    sources = {**present, **given}
    if "temperature" in given and "temperature" not in present:
        if {"density", "pressure"} <= given.keys():
            raise InputError("give at most two of density, pressure and temperature")
        del sources["pressure" if "density" in given else "density"]
    if equation.gases and equation.gases[0] in given:
        _require_rest(equation, storage, sources)
    return sources


def _require_rest(equation: Equation, storage: Storage, sources: Mapping[str, SlabReader]) -> None:
    for slab in storage.block.slabs():
        total = np.zeros(storage.block.slab(slab).shape)
        for name in equation.gases:
            total += sources[name](slab)
        storage.fill_solid(total, slab, 1.0)
        if (is_off := ~(np.abs(total - 1) <= FRACTION_SLACK)).any():
            cell = np.unravel_index(is_off.argmax(), is_off.shape)
            raise InputError(
                f"{equation.gases[0]} is the first gas, which takes the rest, but with it the "
                f"fractions add up to {total[cell]:.7g} at "
                f"{position(equation, storage.block.slab_indices(slab), cell)}: give the others"
            )


def field_source(equation: Equation, state: Array, units: Units, name: str) -> SlabReader:
    return lambda slab: equation.field(name, state[:, slab], units)


def load_fields(
    equation: Equation,
    storage: Storage,
    buffer: int,
    sources: Mapping[str, SlabReader],
    team: Team,
    name: str = "the initial state",
    *,
    room: Array | None = None,
) -> list[float]:
    """Check fields and put them in a buffer. Returns the largest size of each watched field.

    A temperature among the `sources` may stand for the density or the pressure. The first gas is
    not read. A buffer of floats needs the storage's `room_for_fields` in its place.
    """
    room = storage.interior(buffer) if room is None else room
    largest = np.zeros(len(equation.watched))
    lacking = [field for field in equation.given_fields if field not in sources]
    given = ["temperature" if field in lacking else field for field in equation.given_fields]

    def checked(names: Sequence[str], slab: slice) -> dict[str, Array]:
        storage.fill_solid(room[:, slab], slab, _LEAST)
        fields = dict(zip(names, room[:, slab], strict=True))
        if fault := first_fault(equation, fields, storage.block.slab_indices(slab)):
            where = "" if storage.is_solid is None else _IN_CUT_CELLS
            raise InputError(f"{name} has {fault}; {requirement(equation)}{where}")
        return fields

    with team.together():
        for slab in storage.block.slabs():
            for field, values in zip(given, room[:, slab], strict=True):
                values[...] = sources[field](slab)
            fields = checked(given, slab)
            for field in lacking:  # It takes the place of the temperature.
                fields["temperature"][...] = complete_state(equation.case.gas, fields)[field]
                fields = checked(equation.given_fields, slab)
            largest = np.maximum(largest, [np.abs(fields[each]).max() for each in equation.watched])
    return list(team.max(largest).tolist())


def convert_fields(
    equation: Equation, storage: Storage, buffer: int, units: Units, *, room: Array | None = None
) -> None:
    """Turn the fields that `load_fields` left in a buffer, or in its `room`, into the state."""
    state = storage.interior(buffer)
    room = state if room is None else room
    with np.errstate(all="ignore"):
        for slab in storage.block.slabs():
            fields = dict(zip(equation.given_fields, room[:, slab], strict=True))
            state[:, slab] = equation.to_state(fields, units)
            # The sweep passes over solid cells too, so they hold a gas at rest, of no consequence.
            storage.fill_solid(state[:2, slab], slab, 1.0)
            storage.fill_solid(state[2:, slab], slab, 0.0)


def unphysical_cell(equation: Equation, storage: Storage, buffer: int, units: Units) -> str | None:
    """Describe the first unphysical cell of a buffer, if it has one."""
    state, slack = storage.interior(buffer), _STRAY_FRACTION[equation.case.scheme.precision]
    with np.errstate(all="ignore"):
        for slab in storage.block.slabs():
            fields = {name: equation.field(name, state[:, slab], units) for name in equation.fields}
            if fault := first_fault(equation, fields, storage.block.slab_indices(slab), slack):
                return fault
    return None
