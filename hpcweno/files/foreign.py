"""Reading parts of the arrays in HDF5 files that other programs wrote, xarray among them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcweno.derived import Region
from hpcweno.errors import InputError

REAL_KINDS = "biuf"


class ForeignFile(ABC):
    """A file of named arrays. `shapes` lists those of real numbers."""

    path: Path
    shapes: dict[str, tuple[int, ...]]

    @abstractmethod
    def read(self, name: str, region: Region) -> NDArray[Any]:
        """Read part of an array without loading the rest."""

    def axis_names(self, name: str) -> list[str]:
        """Return the names of an array's axes, if the file has any."""
        return []


class Hdf5File(ForeignFile):
    """The datasets at the top of an HDF5 file, which is what a NetCDF-4 file is too."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _opened(path) as file:
            self.shapes = {
                name: item.shape
                for name, item in file.items()
                if isinstance(item, h5py.Dataset)
                and item.dtype.kind in REAL_KINDS
                and item.shape is not None
                and not _is_bare_dimension(item)
            }

    def read(self, name: str, region: Region) -> NDArray[Any]:
        with _opened(self.path) as file:
            values, attributes = file[name][region], file[name].attrs
            # NetCDF's conventions for holes and for packed numbers. A hole is refused as a NaN.
            for key in "_FillValue", "missing_value":
                if key in attributes:
                    values = np.where(np.isin(values, attributes[key]), np.nan, values)
            if "scale_factor" in attributes or "add_offset" in attributes:
                scale = np.float64(np.ravel(attributes.get("scale_factor", 1))[0])
                values = values * scale + np.ravel(attributes.get("add_offset", 0))[0]
            return np.asarray(values)

    def axis_names(self, name: str) -> list[str]:
        with _opened(self.path) as file:
            return [
                axis[0].name.rpartition("/")[2] if len(axis) else axis.label
                for axis in file[name].dims
            ]


def is_ours(path: Path) -> bool:
    """Tell whether a file is as hpcweno wrote it. Saved again by xarray, it has no checksums."""
    try:
        with _opened(path) as file:
            return "format_version" in file.attrs and "checksums" in file
    except InputError:
        return False


def _is_bare_dimension(dataset: h5py.Dataset) -> bool:
    """NetCDF stores an axis that has no coordinates as a dataset of zeros."""
    return "not a netCDF variable" in str(dataset.attrs.get("NAME", ""))


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        stream = path.open("rb", buffering=0)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    # Given a stream, HDF5 takes no file lock, which many cluster file systems would refuse.
    with stream:
        if stream.read(3) == b"CDF":
            raise InputError(
                f"{path} is a NetCDF-3 file, which is not HDF5. Save it with "
                'to_netcdf(..., engine="h5netcdf").'
            )
        try:
            with h5py.File(stream, "r") as file:
                yield file
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise InputError(f"{path} is damaged or is not an HDF5 file: {error}") from None
