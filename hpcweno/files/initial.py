"""Opening `initial.file`, whoever wrote it, and checking that it fits the case."""

import zipfile
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES, Case
from hpcweno.derived.patch import Region, is_periodic
from hpcweno.errors import InputError
from hpcweno.files.foreign import ForeignFile, Hdf5File, is_ours
from hpcweno.files.npz import NpzFile
from hpcweno.files.snapshots import open_snapshot

# Of a cell's width. Coordinates may have been saved in single precision.
_COORDINATE_TOLERANCE = 0.02


class StoredState(NamedTuple):
    """Fields on some grid of a case's domain. The axes are in array order, x last."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    read: Callable[[str, Region], NDArray[Any]]


def open_initial(case: Case) -> StoredState:
    """Open the file that a case starts from. No field is read yet."""
    path = case.initial.file
    assert path is not None
    if not path.is_file() or is_ours(path):
        return _from_snapshot(path, case)
    zipped = path.suffix.lower() == ".npz" or zipfile.is_zipfile(path)
    return _from_arrays(NpzFile(path) if zipped else Hdf5File(path), case)


def _from_snapshot(path: Path, case: Case) -> StoredState:
    snapshot = open_snapshot(path)
    stored, grid = snapshot.case.grid, case.grid
    if stored.dimensions != grid.dimensions or not all(
        np.allclose(old, new, rtol=0, atol=1e-9 * (new[1] - new[0]))
        for old, new in zip(stored.bounds, grid.bounds, strict=True)
    ):
        raise InputError(
            f"initial.file {path} has {list(stored.cells)} cells on {list(stored.bounds)}, but "
            f"the case has {list(grid.cells)} on {list(grid.bounds)}; the domains must be the same"
        )
    _check_fields(path, snapshot, case)
    return StoredState(stored.shape, _periodic_axes(snapshot.case), snapshot.read)


def _from_arrays(file: ForeignFile, case: Case) -> StoredState:
    _check_fields(file.path, file.shapes, case)
    axes = AXES[: case.grid.dimensions][::-1]
    orders = {name: _axis_order(file, name, axes) for name in case.fields}
    shapes = {name: tuple(file.shapes[name][k] for k in order) for name, order in orders.items()}
    shape = shapes[case.fields[0]]
    if len(set(shapes.values())) > 1 or 0 in shape:
        listed = ", ".join(f"{name} {each}" for name, each in shapes.items())
        raise InputError(f"initial.file {file.path} needs arrays of one shape, but has {listed}")
    _check_domain(file, dict(zip(axes, shape, strict=True)), case)

    def read(name: str, region: Region) -> NDArray[Any]:
        parts = [slice(0, 1)] * len(file.shapes[name])
        for place, part in zip(orders[name], region, strict=True):
            parts[place] = part
        values = np.moveaxis(file.read(name, tuple(parts)), orders[name], range(len(region)))
        return values.reshape(values.shape[: len(region)])

    return StoredState(shape, _periodic_axes(case), read)


def _check_fields(path: Path, held: Collection[str], case: Case) -> None:
    if missing := [name for name in case.fields if name not in held]:
        raise InputError(
            f"initial.file {path} holds {', '.join(held) or 'no array of real numbers'}; the "
            f"case needs {', '.join(case.fields)}, so it lacks {', '.join(missing)}"
        )


def _axis_order(file: ForeignFile, name: str, axes: tuple[str, ...]) -> list[int]:
    """Return which axes of an array are the grid's. Any other, such as time, has one entry."""
    shape, labels = file.shapes[name], file.axis_names(name)
    if set(axes) <= set(labels):
        order = [labels.index(axis) for axis in axes]
    else:
        order = list(range(len(shape))[-len(axes) :])
    others = [length for place, length in enumerate(shape) if place not in order]
    if len(order) < len(axes) or any(length != 1 for length in others):
        raise InputError(
            f"initial.file {file.path} has {name} with shape {shape}; it must hold one time, "
            f"with the axes ({', '.join(axes)})"
        )
    return order


def _check_domain(file: ForeignFile, counts: Mapping[str, int], case: Case) -> None:
    """Make sure that the arrays lie on the case's domain, as far as the file can tell."""
    located = [axis for axis in counts if len(file.shapes.get(axis, ())) == 1]
    for axis in located:
        count, (low, high) = counts[axis], case.grid.bounds[AXES.index(axis)]
        width = (high - low) / count
        centres = low + width * (np.arange(count) + 0.5)
        given = file.read(axis, (slice(0, file.shapes[axis][0]),))
        rounding = np.spacing(np.float32(max(abs(low), abs(high)))) if given.itemsize < 8 else 0
        if given.shape != centres.shape or not np.allclose(
            given, centres, rtol=0, atol=_COORDINATE_TOLERANCE * width + rounding
        ):
            raise InputError(
                f"initial.file {file.path} has a coordinate {axis} that is not the centres of "
                f"{count} equal cells on [{low:g}, {high:g}], which run from {centres[0]:g} to "
                f"{centres[-1]:g}"
            )
    # Any other shape is more likely transposed, or has ghost cells, than meant as another grid.
    shape = tuple(counts.values())
    factor, *others = map(Fraction, shape, case.grid.shape)
    in_proportion = 1 in factor.as_integer_ratio() and all(other == factor for other in others)
    if len(located) < len(counts) and not in_proportion:
        raise InputError(
            f"initial.file {file.path} has arrays of shape {shape}, but the grid's is "
            f"{case.grid.shape}, in the order ({', '.join(counts)}). To be interpolated, they "
            "must be a whole number of times coarser or finer, or the file must hold their cell "
            f"centres as {', '.join(AXES[: len(counts)])}"
        )


def _periodic_axes(case: Case) -> tuple[bool, ...]:
    return tuple(is_periodic(case, axis) for axis in reversed(range(case.grid.dimensions)))
