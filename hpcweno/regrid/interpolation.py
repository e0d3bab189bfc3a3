"""Interpolation of sixth order along one axis, by the polynomial through the six nearest cells.

Every operation is on single cells, in a fixed order, so a cell's bits do not depend on which
other cells are asked for.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcweno.derived.stencils import Array, Indices

_WIDTH = 6


class AxisMap(NamedTuple):
    """Where some cells of a new grid lie among those of an old one, along one axis.

    Attributes
    ----------
    stencils : array of int
        For each new cell, the old cells around it. They wrap round a periodic side, and stop
        short of any other.
    offsets : array
        Each new cell's distance from the first cell of its stencil, in old cells.
    """

    stencils: Indices
    offsets: Array

    @property
    def needed(self) -> Indices:
        """The old cells that are in any stencil, in rising order."""
        return np.unique(self.stencils)

    def gather(self, values: Array, along: int) -> list[Array]:
        """Return the first, second, ... value of every stencil, from the cells `needed`.

        The axis `along` comes last in the results.
        """
        places = np.searchsorted(self.needed, self.stencils)
        lines = np.ascontiguousarray(np.moveaxis(values, along, -1))
        return [lines.take(column, axis=-1) for column in places.T]


def map_axis(old_count: int, new_count: int, new_cells: Indices, periodic: bool) -> AxisMap:
    """Locate cells of an axis with `new_count` cells on the same axis with `old_count`."""
    if old_count == new_count:
        return AxisMap(new_cells[:, None], np.zeros(len(new_cells)))
    # In whole numbers, so that centres which coincide do so exactly.
    below, rest = np.divmod((2 * new_cells + 1) * old_count - new_count, 2 * new_count)
    width = _WIDTH if periodic else min(_WIDTH, old_count)
    first = below - (_WIDTH // 2 - 1)
    if not periodic:
        first = np.clip(first, 0, old_count - width)
    stencils = (first[:, None] + np.arange(width)) % old_count
    return AxisMap(stencils, below - first + rest / (2 * new_count))


def polynomial(stencil: list[Array], offsets: Array) -> Array:
    """Evaluate the polynomials through stencils of values, in Lagrange's form."""
    nodes = range(len(stencil))
    weights = [math.prod((offsets - j) / (k - j) for j in nodes if j != k) for k in nodes]
    return stencil[len(stencil) // 2] + _weighted_changes(stencil, weights)


def polynomial_slope(stencil: list[Array], cells: Indices) -> Array:
    """Return the change per cell of those polynomials, each at one of its stencil's cells."""
    nodes = range(len(stencil))
    scales = [math.prod(k - j for j in nodes if j != k) for k in nodes]
    table = np.array(
        [[0 if k == i else scales[i] / (scales[k] * (i - k)) for k in nodes] for i in nodes]
    )
    table -= np.diag([math.fsum(row) for row in table])  # A constant has no slope.
    return _weighted_changes(stencil, list(table[cells].T))


def _weighted_changes(stencil: list[Array], weights: Sequence[Array | float]) -> Array:
    """Taken from one of the values, so that a constant stays exactly constant."""
    base = stencil[len(stencil) // 2]
    total = np.zeros_like(base)
    for weight, values in zip(weights, stencil, strict=True):
        total += weight * (values - base)
    return total


def interpolate(values: Array, along: int, axis_map: AxisMap) -> Array:
    """Interpolate along an axis of an array that holds the cells `axis_map.needed`."""
    return np.moveaxis(polynomial(axis_map.gather(values, along), axis_map.offsets), -1, along)
