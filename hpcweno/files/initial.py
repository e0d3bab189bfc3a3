"""Opening `initial.file`, whoever wrote it, and checking that it fits the case."""

import zipfile
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES, Case
from hpcweno.case.toml import key_spelling
from hpcweno.derived.patch import Region, is_periodic
from hpcweno.errors import InputError
from hpcweno.files.axes import AxisFinder, Orientation, coordinate_arrays
from hpcweno.files.foreign import ForeignFile, Hdf5File, is_ours
from hpcweno.files.npz import NpzFile
from hpcweno.files.snapshots import open_snapshot


class StoredState(NamedTuple):
    """Fields on some grid of a case's domain. The axes are in array order, x last."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    read: Callable[[str, Region], NDArray[Any]]


def open_initial(case: Case, verify: bool = True) -> StoredState:
    """Open the file that a case starts from.

    To `verify` it against damage can mean reading all of it, so one rank of many is enough.
    """
    path = case.initial.file
    assert path is not None
    if not path.is_file() or is_ours(path):
        return _from_snapshot(path, case)
    zipped = path.suffix.lower() == ".npz" or zipfile.is_zipfile(path)
    return _from_arrays(NpzFile(path) if zipped else Hdf5File(path), case, verify)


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
    _check_fields(path, snapshot, snapshot, case)
    return StoredState(stored.shape, _periodic_axes(snapshot.case), snapshot.read)


def _from_arrays(file: ForeignFile, case: Case, verify: bool) -> StoredState:
    arrays = _arrays_of_fields(file, case)
    coordinates = coordinate_arrays(file, arrays.values())
    if verify:
        for name in (*arrays.values(), *coordinates):
            file.verify(name)
    finder = AxisFinder(file, case.grid, coordinates)
    orientations = {name: finder.orientation(name) for name in arrays.values()}
    _check_alike(file.path, orientations)
    shape = orientations[arrays[case.fields[0]]].shape
    if not all(each.located for each in orientations.values()):
        _check_proportion(file.path, shape, case)

    def read(field: str, region: Region) -> NDArray[Any]:
        name = arrays[field]
        values = orientations[name].read(file, name, region)
        if np.isnan(values).any():
            raise InputError(
                f"initial.file {file.path} has a hole in {name}: a value that is nan, was never "
                "written, or is marked as missing or out of range"
            )
        return values

    return StoredState(shape, _periodic_axes(case), read)


def _arrays_of_fields(file: ForeignFile, case: Case) -> dict[str, str]:
    """Return each field's name in the file, where it may be spelt as freely as in a case."""
    for name, target in file.broken_links.items():
        if key_spelling(name, "") in (*case.fields, *AXES[: case.grid.dimensions]):
            raise InputError(f"initial.file {file.path} has {name} as a broken link to {target}")
    arrays = {}
    for field in case.fields:
        alike = [name for name in file.shapes if key_spelling(name, "") == field]
        if len(alike) > 1 and field not in alike:
            raise InputError(
                f"initial.file {file.path} holds {' and '.join(alike)}; name one of them {field}"
            )
        if alike:
            arrays[field] = field if field in alike else alike[0]
    _check_fields(file.path, file.shapes, arrays, case)
    return arrays


def _check_fields(path: Path, held: Collection[str], found: Collection[str], case: Case) -> None:
    if missing := [name for name in case.fields if name not in found]:
        raise InputError(
            f"initial.file {path} holds {', '.join(held) or 'no array of real numbers'}; the "
            f"case needs {', '.join(case.fields)}, so it lacks {', '.join(missing)}"
        )


def _check_alike(path: Path, orientations: Mapping[str, Orientation]) -> None:
    if len({each.shape for each in orientations.values()}) > 1:
        listed = ", ".join(f"{name} {each.shape}" for name, each in orientations.items())
        raise InputError(f"initial.file {path} needs arrays of one shape, but has {listed}")
    # An array that says nothing may well be stored like the others, and not in the usual order.
    unstated = [name for name, each in orientations.items() if not each.stated]
    orders = {(*np.argsort(each.places), *each.descending) for each in orientations.values()}
    if unstated and len(orders) > 1:
        raise InputError(
            f"initial.file {path} has arrays that are transposed or reversed, and does not say "
            f"whether that holds for {', '.join(unstated)}. Name the axes of every array"
        )


def _check_proportion(path: Path, shape: tuple[int, ...], case: Case) -> None:
    """Any other shape is more likely transposed, or has ghost cells, than meant as another grid."""
    factor, *others = map(Fraction, shape, case.grid.shape)
    if 1 not in factor.as_integer_ratio() or any(other != factor for other in others):
        axes = AXES[: len(shape)]
        raise InputError(
            f"initial.file {path} has arrays of shape {shape}, but the grid's is "
            f"{case.grid.shape}, in the order ({', '.join(axes[::-1])}). To be interpolated, they "
            "must be a whole number of times coarser or finer, or the file must hold their cell "
            f"centres as {', '.join(axes)}"
        )


def _periodic_axes(case: Case) -> tuple[bool, ...]:
    return tuple(is_periodic(case, axis) for axis in reversed(range(case.grid.dimensions)))
