"""Reading from a snapshot just the cells that a picture shows."""

import math
from collections.abc import Sequence

import numpy as np

from hpcweno.analysis.derived import field_values, gradient_size
from hpcweno.analysis.exact import exact_fields
from hpcweno.case import AXES, Case
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.files import Snapshot
from hpcweno.plots.lines import Curve
from hpcweno.plots.maps import Panel
from hpcweno.plots.options import Interval, Slice

# A map shows every second, third, ... cell of an axis that has more than this in view.
MOST_MAP_CELLS = 4096
# An exact solution is sampled this finely, so that its jumps are drawn upright.
_EXACT_POINTS = 4000


def sample_map(
    snapshot: Snapshot,
    field: str,
    title: str,
    window: Sequence[Interval | None],
    gradient: bool = False,
) -> Panel:
    """Return the part of a field, or of the size of its gradient, that lies in a window."""
    grid = snapshot.case.grid
    parts = [_cells_in_view(snapshot.case, axis, window[axis]) for axis in range(2)]
    spacing = [part.step * width for part, width in zip(parts, grid.spacing, strict=True)]
    values = _read(snapshot, field, parts, spacing)
    bounds = []
    for axis, part in enumerate(parts):
        low = grid.bounds[axis][0] + part.start * grid.spacing[axis]
        bounds.append((low, low + values.shape[-1 - axis] * spacing[axis]))
    return Panel(title, gradient_size(values, spacing) if gradient else values, bounds)


def sample_line(snapshot: Snapshot, field: str, label: str, cut: Slice | None) -> Curve:
    """Return a field of one dimension, or a slice through one of two."""
    case = snapshot.case
    values = _read(snapshot, field, _cells_around(case, cut), case.grid.spacing)
    return _along_line(label, case, values, cut)


def exact_line(snapshot: Snapshot, field: str, cut: Slice | None) -> Curve | None:
    """Return the exact solution for `sample_line`, or None if the case does not give it."""
    if snapshot.case.exact is None:
        return None
    cells = [max(count, _EXACT_POINTS) for count in snapshot.case.grid.cells]
    case = snapshot.case.with_overrides({"grid.cells": cells})
    indices = [np.arange(part.start, part.stop) for part in _cells_around(case, cut)]
    known = exact_fields(case, snapshot.time, indices)
    try:
        values = field_values(field, known.__getitem__, case, case.grid.spacing)
    except KeyError:  # [exact] may give only some of the fields
        return None
    return _along_line("exact", case, values, cut)._replace(reference=True)


def cut_through(values: Array, centres: Array, cut: Slice) -> Array:
    """Interpolate linearly between the two lines of cells on either side of a slice."""
    place = float(np.interp(cut.position, centres, np.arange(len(centres))))
    lines = np.moveaxis(values, -1 - cut.axis, 0)
    weight = place % 1
    line: Array = (1 - weight) * lines[math.floor(place)] + weight * lines[math.ceil(place)]
    return line


def check_overlap(case: Case, axis: int, low: float, high: float) -> None:
    """Raise an error if an interval of a coordinate misses the domain."""
    start, end = case.grid.bounds[axis]
    if not (low <= end and high >= start):
        asked = f"from {low:g} to {high:g}" if low < high else f"= {low:g}"
        raise InputError(
            f"{AXES[axis]} {asked} is outside {case.name}, where it runs from {start:g} to {end:g}"
        )


def _read(
    snapshot: Snapshot, field: str, parts: Sequence[slice], spacing: Sequence[float]
) -> Array:
    def stored(name: str) -> Array:
        return np.asarray(snapshot.read(name, tuple(reversed(parts))), dtype=np.float64)

    return field_values(field, stored, snapshot.case, spacing)


def _along_line(label: str, case: Case, values: Array, cut: Slice | None) -> Curve:
    if cut is None:
        return Curve(label, case.grid.centres(0), values)
    across = case.grid.centres(cut.axis)[_cells_around(case, cut)[cut.axis]]
    return Curve(label, case.grid.centres(1 - cut.axis), cut_through(values, across, cut))


def _cells_around(case: Case, cut: Slice | None) -> list[slice]:
    """Return the cells that a line needs, x first."""
    parts = [slice(0, count) for count in case.grid.cells]
    if cut is not None:
        parts[cut.axis] = _cells_between(case, cut.axis, cut.position, cut.position)
    return parts


def _cells_in_view(case: Case, axis: int, window: Interval | None) -> slice:
    part = _cells_between(case, axis, *(window or case.grid.bounds[axis]))
    return slice(part.start, part.stop, math.ceil((part.stop - part.start) / MOST_MAP_CELLS))


def _cells_between(case: Case, axis: int, low: float, high: float) -> slice:
    """Return the cells that cover an interval, and two more on each side for derivatives."""
    check_overlap(case, axis, low, high)
    first, last = case.grid.centres(axis).searchsorted([low, high]).tolist()
    return slice(max(first - 2, 0), min(last + 2, case.grid.cells[axis]))
