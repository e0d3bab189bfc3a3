"""Checksums of arrays that come out the same however the array is shared among ranks.

An array is cut into tiles. Each value's bits are scrambled together with its position, and a
tile's checksum is the sum of the results modulo 2**64. Sums can be added in any order, and
a reader checks only the tiles it touches.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.box import READ_CELLS, Box, Region

Shape = tuple[int, ...]

_ODD = (np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9))
_HALF = np.uint64(32)
# By the number of dimensions. A tile fits in cache. In 3D it is thin, so that reading a plane
# reads little else, and long in x, so that it lies in few pieces on disk.
_TILES = {1: (65536,), 2: (256, 256), 3: (4, 16, 128)}
# Whole tiles that make `READ_CELLS` cells.
_SLABS = {1: (READ_CELLS,), 2: (256, 4096), 3: (32, 64, 512)}


def tile_shape(dimensions: int) -> Shape:
    return _TILES[dimensions]


def tile_counts(shape: Shape, tile: Shape) -> Shape:
    """Count the tiles along each axis."""
    return tuple(-(-length // edge) for length, edge in zip(shape, tile, strict=True))


def tiles_touching(region: Region, shape: Shape, tile: Shape) -> Iterator[tuple[Shape, Region]]:
    """Yield the index and the slices of each tile that a region meets. h5py refuses a `Box`."""
    spans = (
        range(part.start // edge, -(-part.stop // edge))
        for part, edge in zip(region, tile, strict=True)
    )
    for index in itertools.product(*spans):
        edges = zip(index, tile, shape, strict=True)
        yield index, tuple(slice(i * edge, min((i + 1) * edge, n)) for i, edge, n in edges)


def slabs(shape: Shape) -> Iterator[Region]:
    """Cut a grid into boxes of whole tiles, each small enough to hold in memory."""
    return (box for _, box in tiles_touching(Box.whole(shape), shape, _SLABS[len(shape)]))


def checksum(values: NDArray[Any], region: Region, shape: Shape) -> int:
    """Sum the scrambled values that fill `region` of an array of the given shape."""
    position = np.zeros((), np.uint64)
    for part, length in zip(region, shape, strict=True):
        along = np.arange(part.start, part.stop, dtype=np.uint64)
        position = position[..., None] * np.uint64(length) + along
    # Each operation is one to one, so a change in any single value always shows.
    position += np.uint64(1)
    position *= _ODD[0]
    position += values.view(f"<u{values.itemsize}")
    for factor in _ODD:
        position ^= position >> _HALF
        position *= factor
    return int(position.sum(dtype=np.uint64))


def partial_sums(
    values: NDArray[Any], region: Region, shape: Shape, tile: Shape
) -> list[tuple[Shape, int]]:
    """Give what the values in `region` add to the checksum of each tile they meet."""
    block = Box.of(region)
    parts = ((index, block.overlap(box)) for index, box in tiles_touching(block, shape, tile))
    return [(index, checksum(values[part.within(block)], part, shape)) for index, part in parts]
