"""Reading a slice or a profile that was sampled while a run went."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES
from hpcweno.errors import InputError
from hpcweno.files import checksums, names
from hpcweno.files.stored import StoredFile


class Sampled(Mapping[str, NDArray[np.float64]]):
    """The samples so far. ``sampled["density"]`` reads them all, with time as the first axis.

    Attributes
    ----------
    path : pathlib.Path
    kind : str
        ``"slice"`` or ``"profile"``.
    name : str
        Its name in the case.
    case : Case
        The case that was run.
    times, steps : ndarray
    axes : tuple of str
        The axes that it extends along, x first. Arrays are shaped the other way round.
    coordinates : dict
        The cell centres along each of them.
    shape : tuple of int
        That of one sample.
    position : dict
        Where a slice cuts the other axes.
    fields : tuple of str
        The stored fields of a slice, or the formulas of a profile.
    """

    def __init__(self, file: StoredFile) -> None:
        self.file, self.path, self.kind, self.case = file, file.path, file.kind, file.case
        self.name: str = file.attribute("name", str)
        self.fields = tuple(file.attribute("fields", str).split("\n"))
        self.axes = tuple(file.attribute("axes", str).split())
        self.coordinates = {axis: file.read_plain(axis) for axis in self.axes}
        self.position: dict[str, float] = {
            axis: file.attribute(f"position_{axis}", float)
            for axis in AXES
            if f"position_{axis}" in file.attributes
        }
        # While a run goes, the file ends in room for later samples, whose times are NaN.
        times = file.read_plain("time")
        count = int(np.isfinite(times).cumprod().sum())
        self.times, self.steps = times[:count], file.read_plain("step")[:count]
        self.shape = tuple(len(self.coordinates[axis]) for axis in reversed(self.axes))
        for field in self.fields:
            file.require(dataset_name(field), (*file.arrays["time"][0], *self.shape))

    def read(self, field: str, index: int | slice = slice(None)) -> NDArray[np.float64]:
        """Read a field at one time, or at a range of times, without loading the rest."""
        if field not in self.fields:
            raise KeyError(f"{self.path} has no field '{field}', only {', '.join(self.fields)}")
        chosen = range(len(self.times))[index]
        if isinstance(chosen, int):
            return self._read(field, chosen, chosen + 1).reshape(self.shape)
        if chosen.step != 1:
            return np.array([self.read(field, each) for each in chosen]).reshape(-1, *self.shape)
        return self._read(field, chosen.start, chosen.start + len(chosen))

    def __getitem__(self, field: str) -> NDArray[np.float64]:
        return self.read(field)

    def __contains__(self, field: object) -> bool:
        return field in self.fields

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def __len__(self) -> int:
        return len(self.fields)

    def __repr__(self) -> str:
        return f"<Sampled {self.path}: {len(self.times)} times>"

    def _read(self, field: str, start: int, stop: int) -> NDArray[Any]:
        values = np.empty((stop - start, *self.shape))
        region = (slice(start, stop), *checksums.whole(self.shape))
        self.file.read_into(values, dataset_name(field), region)
        return values


def dataset_name(field: str) -> str:
    """Name the dataset of a field or a formula. To HDF5 a slash would mean a group."""
    return field.replace("/", "÷")


def open_sampled(path: str | PathLike[str]) -> Sampled:
    """Open a slice or a profile of a run, finished or still going. MPI is not started.

    Raises
    ------
    InputError
        If the file is missing, damaged or something else.
    """
    file = StoredFile(Path(path))
    if file.kind not in names.SAMPLED_KINDS:
        raise InputError(f"{path} is a {file.kind}, not a slice or a profile.")
    return Sampled(file)


def sampled_paths(folder: Path, kind: str) -> dict[str, Path]:
    """Find a folder's slices or profiles by name. A renamed copy of one is the user's own."""
    paths = {
        path.stem.removeprefix(f"{kind}-"): path
        for path in sorted(folder.glob(names.sampled_name(kind, "*")))
    }
    return {name: path for name, path in paths.items() if _kind_and_name(path) == (kind, name)}


def is_sampled(path: str | PathLike[str]) -> bool:
    """Tell whether a path is the file of a slice or a profile."""
    return _kind_and_name(Path(path))[0] in names.SAMPLED_KINDS


def _kind_and_name(path: Path) -> tuple[object, object]:
    try:
        file = StoredFile(path)
    except InputError:
        return None, None
    return file.kind, file.attributes.get("name")
