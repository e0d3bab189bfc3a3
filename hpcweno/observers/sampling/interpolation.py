"""Probes and slices: the stored fields, interpolated linearly between the nearest cell centres.

Each cell's value is sent as it is, and weighted afterwards. So the result has the same bits
whichever ranks own the cells.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from hpcweno.case import Case
from hpcweno.derived.patch import is_periodic
from hpcweno.equations import Array
from hpcweno.parts import BOUNDARIES
from hpcweno.solver import Simulation
from hpcweno.solver.boundaries.place import SidePlace

# A place this close to a cell's centre, in cells, is that centre.
_ON_CENTRE = 1e-9


def neighbours(case: Case, axis: int, place: float) -> list[tuple[int, float]]:
    """Return the cells on both sides of a place along an axis, each with its weight.

    A periodic axis wraps round. On any other, the last cell's value holds out to the side,
    and `towards_sides` then brings in what a wall prescribes.
    """
    (low, _), count = case.grid.bounds[axis], case.grid.cells[axis]
    index = (place - low) / case.grid.spacing[axis] - 0.5
    if not is_periodic(case, axis):
        index = min(max(index, 0), count - 1)
    if abs(index - round(index)) < _ON_CENTRE:
        return [(round(index), 1.0), (round(index), 0.0)]
    below = math.floor(index)
    return [(below % count, below + 1 - index), ((below + 1) % count, index - below)]


def corners(case: Case, position: Mapping[int, float]) -> list[tuple[dict[int, int], float]]:
    """Return the cells around a place, as an index for each of its axes, and their weights."""
    sides = [neighbours(case, axis, place) for axis, place in position.items()]
    return [
        (
            {axis: index for axis, (index, _) in zip(position, corner, strict=True)},
            math.prod(weight for _, weight in corner),
        )
        for corner in itertools.product(*sides)
    ]


def towards_sides(
    case: Case, position: Mapping[int, float], time: float, fields: dict[str, Array]
) -> dict[str, Array]:
    """Interpolate from the last cells' fields to a wall's own, if the place lies between them."""
    grid = case.grid
    for axis, place in position.items():
        for side, end in enumerate(grid.bounds[axis]):
            share = 1 - abs(place - end) / (grid.spacing[axis] / 2)
            if share > _ON_CENTRE and not is_periodic(case, axis):
                on_side = _on_side(case, position, (axis, side), time, fields)
                fields = {
                    name: (1 - share) * fields[name] + share * on_side[name] for name in fields
                }
    return fields


def _on_side(
    case: Case,
    position: Mapping[int, float],
    which: tuple[int, int],
    time: float,
    edge: dict[str, Array],
) -> dict[str, Array]:
    cells = [np.arange(count) for count in case.grid.cells]
    for axis, at in position.items():
        cells[axis] = np.array([neighbours(case, axis, at)[0][0]])
    place = SidePlace(case, *which, cells)
    for axis in position.keys() - {place.axis}:
        place.face_centres[axis] = np.array([position[axis]])
    shape = [len(along) for along in place.nearest][::-1]
    layers = {name: values.reshape(shape) for name, values in edge.items()}
    found = dict(layers)
    for keys, where in place.pieces(case.boundary.keys(*which), time):
        with np.errstate(all="ignore"):
            own = BOUNDARIES[keys.kind].on_side(keys, place, time, layers)
        found = {name: np.where(where, own[name], found[name]) for name in found}
    return {name: found[name].reshape(edge[name].shape) for name in edge}


class Probes:
    """Every stored field at some points."""

    def __init__(self, simulation: Simulation, points: Sequence[Sequence[float]]) -> None:
        self._simulation = simulation
        case, block = simulation.case, simulation.block
        self._positions = [dict(enumerate(point)) for point in points]
        around = [corner for position in self._positions for corner in corners(case, position)]
        self._weights = np.reshape([w for _, w in around], (len(points), 2**case.grid.dimensions))
        cells = np.array([list(cell.values()) for cell, _ in around], np.int64)
        cells = cells.reshape(-1, case.grid.dimensions) - block.start
        self._is_ours = ((cells >= 0) & (cells < block.cells)).all(axis=1)
        self._where = tuple(cells[self._is_ours].T[::-1])

    def measure(self) -> list[float]:
        """Return the fields of the first point, then those of the second, and so on. Collective."""
        if not self._weights.size:
            return []
        fields = self._simulation.case.fields
        values = np.zeros((len(fields), self._weights.size))
        values[:, self._is_ours] = [self._simulation.field(name, self._where) for name in fields]
        values = self._simulation.team.sum(values).reshape(len(fields), *self._weights.shape)
        case, time = self._simulation.case, self._simulation.time
        return [
            float(value)
            for position, point in zip(
                self._positions, (values * self._weights).sum(axis=-1).T, strict=True
            )
            for value in towards_sides(
                case, position, time, dict(zip(fields, point, strict=True))
            ).values()
        ]


class Slice:
    """Every stored field on a plane or a line. `position` gives its place on the axes it cuts."""

    def __init__(self, simulation: Simulation, position: Mapping[int, float]) -> None:
        self._simulation, self._position = simulation, position
        case, block = simulation.case, simulation.block
        axes = range(case.grid.dimensions)[::-1]
        kept = [axis for axis in axes if axis not in position]
        self._shape = tuple(case.grid.cells[axis] for axis in kept)
        self._region = tuple(block.slices[::-1][axis] for axis in kept)
        layers = [(cell, weight) for cell, weight in corners(case, position) if weight]
        self._weights = [weight for _, weight in layers]
        self._ours: dict[int, tuple[slice, ...]] = {}
        for number, (cell, _) in enumerate(layers):
            local = {axis: index - block.start[axis] for axis, index in cell.items()}
            if all(0 <= index < block.cells[axis] for axis, index in local.items()):
                self._ours[number] = tuple(
                    slice(local[axis], local[axis] + 1) if axis in local else slice(None)
                    for axis in axes
                )

    def measure(self) -> dict[str, Array]:
        """Return the fields on rank 0, and nothing elsewhere. Collective."""
        simulation, fields = self._simulation, self._simulation.case.fields
        ours = [
            (number, self._region, {name: simulation.field(name, where) for name in fields})
            for number, where in self._ours.items()
        ]
        pieces = [piece for theirs in simulation.team.gather(ours) for piece in theirs]
        if not pieces:
            return {}
        result = {name: np.zeros(self._shape) for name in fields}
        for number, region, values in sorted(pieces, key=lambda piece: piece[0]):
            for name in fields:
                target = result[name][region]
                target += self._weights[number] * values[name].reshape(target.shape)
        return towards_sides(simulation.case, self._position, simulation.time, result)
