"""Unequal cells along one axis: the maps that place their centres, and the sizes that follow.

Files store a map's keys and not its cells, so no release may change where a map puts them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcweno.errors import InputError
from hpcweno.formulas import Formula, cellwise

Array = NDArray[np.float64]
Interval = tuple[float, float]
# From evenly spaced numbers between -1/2 and 1/2, and the ends of an axis, to places on it.
Stretch = Callable[[Array, Interval], Array]

_RAMP = 0.2  # the share of a graded stretch over which its growth sets in, and over which it ends
_GAUSS_POINTS = 16
_BISECTIONS = 60
_AT_THE_END = 1e-6  # so near to 0 and 1 a formula must start and end


@dataclass(frozen=True)
class Grading:
    """Equal cells on an interval, and beyond it cells that grow by a steady factor.

    The growth sets in and dies away smoothly, which keeps the scheme's order there and at a side.
    """

    fine: Interval
    ratio: float  # of the cells at the farther end to the fine ones

    def __call__(self, places: Array, ends: Interval) -> Array:
        (first, last), (low, high) = self.fine, ends
        lengths = first - low, high - last
        # A span is a stretch's number of cells, times the width of a fine one.
        longest = max(lengths) / self._covered(1.0, 1.0)[0]
        spans = [self._span(length, max(lengths), longest) for length in lengths]
        half = (last - first) / 2
        offsets = places * (sum(spans) + 2 * half) - (spans[0] - spans[1]) / 2
        for way, span in zip((-1, 1), spans, strict=True):
            if span and (graded := way * offsets > half).any():
                share = (way * offsets[graded] - half) / span
                offsets[graded] = way * (half + span * self._covered(share, span / longest))
        return np.asarray((first + last) / 2 + offsets)

    def _span(self, length: float, most: float, longest: float) -> float:
        if length in (0, most):
            return longest if length else 0.0
        low, high = 0.0, min(length, longest)
        for _ in range(_BISECTIONS):
            span = (low + high) / 2
            is_short = span * self._covered(1.0, span / longest)[0] < length
            low, high = (span, high) if is_short else (low, span)
        return span

    def _covered(self, share: ArrayLike, power: float) -> Array:
        """Integrate the width over a share of a stretch that ends at this power of the ratio."""
        share, total = np.atleast_1d(share)[:, None], np.zeros(())
        nodes, weights = _GAUSS_RULE
        for start, end in pairwise((0, _RAMP, 1 - _RAMP, 1)):
            half = (share.clip(start, end) - start) / 2
            growth = power * math.log(self.ratio) * _growth(start + half * (1 + nodes))
            total = total + (half * weights * np.exp(growth)).sum(axis=1)
        return total


_GAUSS_RULE = np.polynomial.legendre.leggauss(_GAUSS_POINTS)


def _growth(share: Array) -> Array:
    """From 0 to 1, straight but for its ends, where four derivatives vanish."""

    def eased(way: Array) -> Array:
        t = np.minimum(way / _RAMP, 1)
        ramp: Array = _RAMP * t**5 * (7 + t * (-14 + t * (10 - 2.5 * t)))
        return ramp + np.maximum(way - _RAMP, 0)

    slope = 1 / (1 - _RAMP)
    return np.where(share < 0.5, slope * eased(share), 1 - slope * eased(1 - share))


@dataclass(frozen=True, eq=False)  # Equal texts may have other parameters.
class StretchFormula:
    """A formula of s. Both go from 0 at the low end of the axis to 1 at the high one."""

    formula: Formula

    def __call__(self, places: Array, ends: Interval) -> Array:
        s = np.concatenate([[0], places + 0.5, [1]])
        shares = cellwise(lambda s: self.formula.tree.value({"s": s}), s)
        if not (finite := np.isfinite(shares[1:-1])).all():
            raise InputError(f"is not finite at s = {s[1 + finite.argmin()]:g}")
        first, last = shares[[0, -1]]
        if not abs(first) + abs(last - 1) <= _AT_THE_END:
            raise InputError(
                f"must rise from 0 at s = 0 to 1 at s = 1, but it goes from {first:g} to {last:g}"
            )
        return ends[0] + (ends[1] - ends[0]) * shares[1:-1]


class StretchedAxis:
    """Cells beyond a side are the mirror images of those inside, or their periodic copies."""

    def __init__(self, stretch: Stretch, ends: Interval, count: int, periodic: bool) -> None:
        self._ends, self._count, self._periodic = ends, count, periodic
        places = (2 * np.arange(count) + (1 - count)) / (2 * count)
        parts = np.array_split(places, count // 2**14 + 1)  # which keeps the temporaries small
        self._centres = np.concatenate([stretch(part, ends) for part in parts])

    def centres(self, indices: NDArray[np.int64]) -> Array:
        """Return the centres of any cells."""
        (low, high), count = self._ends, self._count
        if self._periodic:
            laps, own = np.divmod(indices, count)
            return np.asarray(self._centres[own] + laps * (high - low))
        centres = np.array(self._centres[indices.clip(0, count - 1)])
        if (before := indices < 0).any():
            centres[before] = 2 * low - self.centres(-1 - indices[before])
        if (after := indices >= count).any():
            centres[after] = 2 * high - self.centres(2 * count - 1 - indices[after])
        return centres

    def gaps(self, indices: NDArray[np.int64]) -> Array:
        """Return the distances from the centres of cells to the next ones."""
        own = indices % self._count if self._periodic else indices
        return self.centres(own + 1) - self.centres(own)

    def faces(self, indices: NDArray[np.int64]) -> Array:
        """Return the low faces of cells."""
        faces = at_faces(self.centres, indices)
        if self._periodic:
            return faces
        return np.where(
            indices == 0, self._ends[0], np.where(indices == self._count, self._ends[1], faces)
        )

    def widths(self, indices: NDArray[np.int64]) -> Array:
        """Return the differences of the faces, which are the map's slope to sixth order."""
        own = indices % (self._count if self._periodic else 2 * self._count)
        return self._widths[np.minimum(own, 2 * self._count - 1 - own)]

    @cached_property
    def _widths(self) -> Array:
        cells = np.arange(self._count)
        near, middle, far = (self.centres(cells + k) - self.centres(cells - k) for k in (1, 2, 3))
        return (45 * near - 9 * middle + far) / 60


def at_faces(values: Callable[[NDArray[np.int64]], Array], cells: NDArray[np.int64]) -> Array:
    """Take a quantity of the cells to their low faces, as the central flux of sixth order does."""
    near, middle, far = (values(cells - 1 - k) + values(cells + k) for k in range(3))
    return (37 * near - 8 * middle + far) / 60
