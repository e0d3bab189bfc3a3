"""Interpolation that makes no new extreme at a shock, and keeps its order at a smooth one.

Where the polynomial would ring between two old cells, a monotone cubic takes its place, and a new
value is held between the two old ones. That alone would flatten every smooth peak, so the bounds
are widened where all second differences of the stencil agree.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from hpcweno.derived.stencils import Array, Indices
from hpcweno.regrid.interpolation import AxisMap, polynomial, polynomial_slope


def interpolate_bounded(
    values: Array, along: int, axis_map: AxisMap, positive: bool = False, fraction: bool = False
) -> Array:
    """Interpolate along an axis of an array that holds the cells `axis_map.needed`.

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
