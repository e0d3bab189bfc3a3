"""Where a block's fields come from: formulas, a file, or a program's functions and arrays."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from hpcweno.box import Box
from hpcweno.case import Case, Formula
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.geometry import Indices

FieldValues = ArrayLike | Callable[..., ArrayLike]
# Gives a field on one slab of the block, so that no temporary is as large as the block.
SlabReader = Callable[[slice], Array]


def initial_sources(case: Case, block: Box) -> dict[str, SlabReader]:
    """Return the case's initial fields."""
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
    if name not in case.fields:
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
