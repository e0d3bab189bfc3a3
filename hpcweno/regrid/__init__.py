"""Carrying point values from one grid to another of the same domain, an axis at a time.

The polynomial through the six nearest cells gives sixth order. Every operation is on single cells,
in a fixed order, so a cell's bits do not depend on which other cells are asked for.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpcweno.derived.stencils import Array, Indices
from hpcweno.geometry import Geometry

_WIDTH = 6
_REFINEMENTS = 8  # of a place among stretched cells. Each gains over a digit, if they grow gently


class AxisMap(NamedTuple):
    """Where some cells of a new grid lie among those of an old one, along one axis."""

    stencils: Indices  # the old cells around each; they wrap round a periodic side, and no other
    offsets: Array  # each one's distance from the first cell of its stencil, in old cells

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
    """Locate cells of an axis with `new_count` cells on the same axis with `old_count`.

    If it is stretched, it is so by one map.
    """
    if old_count == new_count:
        return AxisMap(new_cells[:, None], np.zeros(len(new_cells)))
    # In whole numbers, so that centres which coincide do so exactly.
    below, rest = np.divmod((2 * new_cells + 1) * old_count - new_count, 2 * new_count)
    stencils = _stencils(below, old_count, periodic)
    return AxisMap(stencils % old_count, below - stencils[:, 0] + rest / (2 * new_count))


def map_between(old: Geometry, new: Geometry, axis: int, new_cells: Indices) -> AxisMap:
    """Locate cells of one grid on another with the same ends, however each is stretched."""
    are_equal = not (old.stretch[axis] or new.stretch[axis])
    if are_equal or np.array_equal(old.centres(axis), new.centres(axis)):
        return map_axis(old.cells[axis], new.cells[axis], new_cells, old.periodic[axis])
    return map_places(old, axis, new.centres(axis, new_cells))


def map_places(old: Geometry, axis: int, places: Array) -> AxisMap:
    """Locate any places along an axis of a grid."""
    index = old.locate(axis, places) - 0.5
    below = np.floor(index).astype(np.int64)
    stencils = _stencils(below, old.cells[axis], old.periodic[axis])
    offsets = index - stencils[:, 0]
    if old.stretch[axis] and stencils.shape[1] > 1:
        centres, gaps = list(old.centres(axis, stencils.T)), old.gaps(axis, below).ravel()
        start = below - stencils[:, 0]
        for _ in range(_REFINEMENTS):
            offsets += (places - polynomial(centres, offsets)) / gaps
            offsets = offsets.clip(start, start + 1)
    return AxisMap(stencils % old.cells[axis], offsets)


def _stencils(below: Indices, count: int, periodic: bool) -> Indices:
    width = _WIDTH if periodic else min(_WIDTH, count)
    first = below - (_WIDTH // 2 - 1)
    if not periodic:
        first = np.clip(first, 0, count - width)
    return first[:, None] + np.arange(width)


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


def interpolate_bounded(
    values: Array, along: int, axis_map: AxisMap, positive: bool = False, fraction: bool = False
) -> Array:
    """Do as `interpolate`, but make no new extreme at a shock, and keep the order at a smooth one.

    Where the polynomial would ring between two old cells, a monotone cubic takes its place, and a
    new value is held between the two old ones. That alone would flatten every smooth peak, so the
    bounds are widened where all second differences of the stencil agree.

    A `positive` field stays so, and a `fraction` does not leave [0, 1] unless it was outside.
    """
    stencil, offsets = axis_map.gather(values, along), axis_map.offsets
    if len(stencil) == 1:
        return np.moveaxis(stencil[0], -1, along)
    # Next to a side, a new cell can lie beyond the old ones. Both neighbours are then the last.
    inside = np.clip(offsets, 0, len(stencil) - 1)
    neighbours = [rounded(inside).astype(np.int64) for rounded in (np.floor, np.ceil)]
    left, right = (_pick(stencil, cells) for cells in neighbours)
    share, rise = inside % 1, right - left
    slopes = _differences(stencil)
    second = _differences(slopes)
    curvature = _agreed(second)

    ends = [polynomial_slope(stencil, cells) for cells in neighbours]
    tamed = [_monotone_slope(slope, rise, curvature) for slope in ends]
    ringing = (tamed[0] != ends[0]) | (tamed[1] != ends[1])
    for fourth in _differences(_differences(second)):
        ringing |= np.abs(fourth) > np.abs(rise) + np.abs(curvature)
    bend = (1 - share) * (tamed[0] - rise) - share * (tamed[1] - rise)
    cubic = left + share * (rise + (1 - share) * bend)
    result = np.where(ringing & (share > 0), cubic, polynomial(stencil, offsets))

    least, most = np.minimum(left, right), np.maximum(left, right)
    parabola = left + share * (rise - (1 - share) / 2 * curvature)
    low = np.where(curvature > 0, np.minimum(least, parabola), least)
    high = np.where(curvature < 0, np.maximum(most, parabola), most)
    if (offsets != inside).any():
        reach = np.abs(offsets - inside) * (np.abs(_agreed(slopes)) + 2 * np.abs(curvature))
        low, high = low - reach, high + reach
    if positive:
        low = np.maximum(low, least / 2)
    if fraction:
        low, high = np.maximum(low, np.minimum(least, 0)), np.minimum(high, np.maximum(most, 1))
    return np.moveaxis(np.clip(result, low, high), -1, along)


def _pick(stencil: Sequence[Array], cells: Indices) -> Array:
    """Return one value of each stencil. Away from the sides it is the same one in all."""
    usual = int(np.bincount(cells).argmax())
    picked = stencil[usual].copy()
    for place in np.flatnonzero(cells != usual):
        picked[..., place] = stencil[cells[place]][..., place]
    return picked


def _monotone_slope(slope: Array, rise: Array, curvature: Array | float) -> Array:
    """Hold a slope to where a cubic is monotone, or to what a smooth curvature explains."""
    low = np.minimum(np.minimum(0, 3 * rise), rise - np.abs(curvature))
    high = np.maximum(np.maximum(0, 3 * rise), rise + np.abs(curvature))
    return np.clip(slope, low, high)


def _differences(stencil: Sequence[Array]) -> list[Array]:
    return [second - first for first, second in pairwise(stencil)]


def _agreed(differences: Sequence[Array]) -> Array | float:
    """Return a generous size, with its sign, for differences that are alike; otherwise zero.

    It falls to zero as their ratio grows to four, and is at most twice the smallest. Up to that,
    a parabola through monotone values is monotone too.
    """
    if len(differences) < 2:
        return 0.0
    sign = np.sign(differences[0])
    sizes = [sign * difference for difference in differences]
    smallest, largest = reduce(np.minimum, sizes), reduce(np.maximum, sizes)
    size: Array = np.maximum(0, np.minimum(2 * smallest, 4 * smallest - largest))
    return sign * size
