"""Reading one of our HDF5 files, such that damage is an error and never a wrong number."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcweno.case import Case, parse_case
from hpcweno.errors import InputError
from hpcweno.files import checksums
from hpcweno.files.checksums import Region, Shape
from hpcweno.files.names import FORMAT_VERSION

# h5py turns the library's complaints into any of these.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, IndexError)

_parse_once = lru_cache(maxsize=8)(parse_case)


class StoredFile:
    """The attributes of a file, read at once, and its arrays, read on request.

    The file is open only during a call. The object can be sent to other ranks.

    Attributes
    ----------
    kind : str
        ``"snapshot"``, ``"part"`` (of a per-rank snapshot), ``"series"`` or ``"checkpoint"``.
    arrays : dict
        The shape and the number type of each dataset.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as file:
            self.attributes = {name: _plain(file.attrs[name]) for name in file.attrs}
            version = self.attributes.get("format_version")
            if version is None:
                raise InputError(f"{path} was not written by hpcweno: it has no format_version.")
            if version != FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this hpcweno reads version "
                    f"{FORMAT_VERSION}. Install a newer release."
                )
            self.kind = str(self.attributes.get("kind", "snapshot"))
            items = ((name, file[name]) for name in file)
            self.arrays: dict[str, tuple[Shape, np.dtype[Any]]] = {
                name: (item.shape, item.dtype)
                for name, item in items
                if isinstance(item, h5py.Dataset)
            }

    def attribute(self, name: str, kind: type | tuple[type, ...]) -> Any:
        """Give an attribute that must be there, with the given type."""
        value = self.attributes.get(name)
        if not isinstance(value, kind):
            raise self.damaged(f"its attribute '{name}' is missing or of the wrong type")
        return value

    @property
    def case(self) -> Case:
        """The case that made the file."""
        text = self.attribute("case", str)
        try:
            return _parse_once(text)
        except InputError as error:
            raise self.damaged(f"the case in it is not valid: {error}") from None

    def require(self, name: str, shape: Shape) -> np.dtype[Any]:
        """Check that a real array of this shape is stored, and give its number type."""
        found, dtype = self.arrays.get(name, (None, np.dtype(bool)))
        if found != shape or dtype.kind != "f":
            raise self.damaged(f"it has no array '{name}' of real numbers with shape {shape}")
        return dtype

    def read_into(self, target: NDArray[Any], name: str, region: Region) -> None:
        """Copy a region of an array to `target`, checking each tile that it meets."""
        with self._opened() as file:
            if _plain(file.attrs["time"]) != self.attributes["time"]:
                raise InputError(f"{self.path} has been replaced since it was opened.")
            dataset = file[name]
            if "checksums" not in list(file):
                target[...] = dataset[region]
                return
            expected, shape = file["checksums"][name][()], dataset.shape
            tile = tuple(file["checksums"].attrs["tile"].tolist())
            for index, box in checksums.tiles_touching(region, shape, tile):
                values = dataset[box]
                if checksums.checksum(values, box, shape) != int(expected[index]):
                    raise self.damaged(
                        f"'{name}' does not match its checksum (if you changed the values on "
                        "purpose, delete the file's group 'checksums')"
                    )
                part = checksums.overlap(box, region)
                target[checksums.within(part, region)] = values[checksums.within(part, box)]

    def damaged(self, reason: str) -> InputError:
        """Make the error for a file that cannot be trusted."""
        return InputError(f"{self.path} is damaged: {reason}.")

    @contextmanager
    def _opened(self) -> Iterator[h5py.File]:
        try:
            if self.path.exists() and not self.path.is_file():  # Opening a pipe would block.
                raise InputError(f"{self.path} is not a file.")
            stream = self.path.open("rb", buffering=0)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        # Given a stream, HDF5 takes no file lock, which many cluster file systems would refuse.
        try:
            with stream, h5py.File(stream, "r") as file:
                yield file
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{self.path} is damaged or is not an HDF5 file: {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
