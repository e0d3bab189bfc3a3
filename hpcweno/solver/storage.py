"""Where a block's state lives: three buffers with ghost cells, in rows padded to whole vectors."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcweno import kernels
from hpcweno.box import Box, Region
from hpcweno.equations import Array

# The state and two stages. The state survives its step, so that a failed step can be redone.
BUFFERS = 3
ROUND_OFF = {"double": 2.0**-53, "single": 2.0**-24}  # of a stored number, by its precision
_CACHE_LINE = 64  # bytes


class Storage:
    """The buffers of one block, each shaped (component, [[plane,] row,] column)."""

    def __init__(self, block: Box, components: int, ghosts: int, precision: str = "double") -> None:
        self.block, self.ghosts = block, ghosts
        self.dtype: np.dtype[Any] = np.dtype(precision)
        rows = (n + 2 * ghosts for n in block.shape[:-1])
        self._shape = (*rows, kernels.core_in(precision).row_length(block.cells[0]))
        self._inside: tuple[Any, ...] = (..., *(slice(ghosts, ghosts + n) for n in block.shape))
        self.buffers = self.new_array(BUFFERS, components)
        self.is_solid: NDArray[np.bool_] | None = None  # like a component, if there are bodies

    def mark_solid(self, is_solid: NDArray[np.bool_]) -> None:
        """Say which cells, with the ghosts, hold no gas."""
        self.is_solid = self.laid_out(is_solid)

    def fill_solid(self, values: Array, part: slice | Region, filling: ArrayLike) -> None:
        """Overwrite the solid cells of some arrays that are shaped like a part of the block."""
        if self.is_solid is not None:
            np.copyto(values, filling, where=self.is_solid[self._inside][part])

    def laid_out(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return values that include the ghosts in padded rows, like a component."""
        padded = np.zeros(self._shape, values.dtype)
        padded[..., : values.shape[-1]] = values
        return padded

    def places(self, indices: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return how far into a component some cells lie, by their indices in the block."""
        return np.asarray(np.ravel_multi_index(tuple(indices[::-1] + self.ghosts), self._shape))

    def new_array(self, *leading: int) -> Array:
        """Return zeros laid out like the buffers, in which a row's interior starts a cache line."""
        shape, line = (*leading, *self._shape), _CACHE_LINE // self.dtype.itemsize
        memory = np.zeros(math.prod(shape) + 2 * line, self.dtype)
        offset = -(memory.ctypes.data // memory.itemsize + self.ghosts) % line
        return memory[offset : offset + math.prod(shape)].reshape(shape)

    def as_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return a view as the kernels take it, with all rows along one axis."""
        return array.reshape(*array.shape[: -len(self._shape)], -1, array.shape[-1])

    def spread(self, arrays: Array, count: int) -> Array:
        """Return a view shaped (count, plane, row, column) of values that include the ghosts.

        They need only broadcast to that. Along x alone are they copied out.
        """
        *rows, pitch = (1,) * (3 - len(self._shape)) + self._shape
        arrays = arrays.reshape(len(arrays), *(1,) * (4 - arrays.ndim), *arrays.shape[1:])
        padded = np.zeros((*arrays.shape[:-1], pitch), self.dtype)
        padded[..., : self.block.cells[0] + 2 * self.ghosts] = arrays
        return np.broadcast_to(padded, (count, *rows, pitch))

    def inside(self, array: Array) -> Array:
        """Return a view of an array from `new_array` without its ghosts."""
        view: Array = array[self._inside]
        return view

    def interior(self, buffer: int) -> Array:
        """Return a view of a buffer without its ghosts."""
        return self.inside(self.buffers[buffer])

    def room_for_fields(self, buffer: int) -> Array:
        """Return doubles shaped like the `interior` of a free buffer: that itself, if it can be."""
        interior = self.interior(buffer)
        return interior if self.dtype == np.float64 else np.empty(interior.shape)

    def layers(self, axis: int, first: int, count: int) -> tuple[slice, ...]:
        """Index `count` layers of a buffer across an axis; layer 0 is the first interior one.

        They span the ghosts of the earlier axes, so filling axis after axis fills the corners.
        """
        ghosts = self.ghosts
        ranges = [
            slice(0, n + 2 * ghosts) if other < axis else slice(ghosts, ghosts + n)
            for other, n in enumerate(self.block.cells)
        ]
        ranges[axis] = slice(ghosts + first, ghosts + first + count)
        return (slice(None), *ranges[::-1])
