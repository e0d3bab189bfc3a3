"""Reading parts of the arrays in HDF5 files that other programs wrote, xarray among them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import h5py
from numpy.typing import NDArray

from hpcweno.derived import Region
from hpcweno.errors import InputError
from hpcweno.files import netcdf

REAL_KINDS = "biuf"

# Formats that are easily taken for HDF5, by their first bytes.
_OTHER_FORMATS = {
    b"CDF": 'a NetCDF-3 file, which is not HDF5. Save it with to_netcdf(..., engine="h5netcdf")',
    b"\x93NUMPY": "a .npy file, which holds one array without a name. Save the fields under their "
    "names with numpy.savez",
}
# NetCDF's prefix for a variable that has the name of a dimension, but is not its coordinate.
_NAME_CLASH = "_nc4_non_coord_"


class Dimension(NamedTuple):
    """What a file says about one axis of an array.

    Attributes
    ----------
    name : str
        The same for all arrays that share the axis; empty if it has none.
    aliases : tuple of str
        Its other names: its label, and its scale's name and ``axis`` attribute.
    coordinates : ndarray or None
        The values of that scale.
    """

    name: str = ""
    aliases: tuple[str, ...] = ()
    coordinates: NDArray[Any] | None = None


class ForeignFile(ABC):
    """A file of named arrays. `shapes` lists those of real numbers.

    `broken_links` says where those links point that lead nowhere.
    """

    path: Path
    broken_links: Mapping[str, str] = MappingProxyType({})
    shapes: dict[str, tuple[int, ...]]

    @abstractmethod
    def read(self, name: str, region: Region) -> NDArray[Any]:
        """Read part of an array without loading the rest."""

    @abstractmethod
    def verify(self, name: str) -> None:
        """Look for damage to an array that reading parts of it would not show."""

    def dimensions(self, name: str) -> list[Dimension]:
        """Describe each axis of an array."""
        return [Dimension()] * len(self.shapes[name])

    def axis_names(self, name: str) -> list[str]:
        """Return the names of an array's axes, which are empty where the file gives none."""
        return [dimension.name for dimension in self.dimensions(name)]


class Hdf5File(ForeignFile):
    """The datasets at the top of an HDF5 file, which is what a NetCDF-4 file is too."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _opened(path) as file:
            items = dict(file.items())
            self._keys = {
                key.removeprefix(_NAME_CLASH): key for key in items if _holds_reals(items[key])
            }
            self.shapes = {name: items[key].shape for name, key in self._keys.items()}
            self.broken_links = {key: _target(file, key) for key in items if items[key] is None}

    def read(self, name: str, region: Region) -> NDArray[Any]:
        with self._dataset(name) as dataset:
            return netcdf.decoded(dataset[region], dataset)

    def verify(self, name: str) -> None:
        with self._dataset(name) as dataset:
            _check_sources(dataset)

    def dimensions(self, name: str) -> list[Dimension]:
        with self._dataset(name) as dataset:
            if dataset.is_scale and dataset.ndim == 1:
                return [_dimension("", dataset)]
            return [
                _dimension(axis.label, axis[0]) if len(axis) else Dimension(axis.label)
                for axis in dataset.dims
            ]

    @contextmanager
    def _dataset(self, name: str) -> Iterator[h5py.Dataset]:
        with _opened(self.path) as file:
            yield file[self._keys[name]]


def is_ours(path: Path) -> bool:
    """Tell whether a file is as hpcweno wrote it. Saved again by xarray, it has no checksums."""
    try:
        with _opened(path) as file:
            return "format_version" in file.attrs and "checksums" in file
    except InputError:
        return False


def _holds_reals(item: object) -> bool:
    return (
        isinstance(item, h5py.Dataset)
        and item.dtype.kind in REAL_KINDS
        and item.shape is not None
        and not netcdf.is_bare_dimension(item)
    )


def _dimension(label: str, scale: h5py.Dataset) -> Dimension:
    aliases = (label, *(netcdf.text_attribute(scale, key) for key in ("NAME", "axis")))
    values = netcdf.decoded(scale[()], scale) if _holds_reals(scale) and scale.ndim == 1 else None
    return Dimension(scale.name.rpartition("/")[2], aliases, values)


def _target(file: h5py.File, key: str) -> str:
    """Say where a link points that cannot be followed."""
    link = file.get(key, getlink=True)
    if isinstance(link, h5py.ExternalLink):
        return f"{link.path} in {link.filename}, which is missing or cannot be opened"
    return f"{getattr(link, 'path', 'an array')}, which cannot be opened"


def _check_sources(dataset: h5py.Dataset) -> None:
    """Refuse a virtual dataset with a source that HDF5 cannot open, and would give zeros for."""
    if not dataset.is_virtual:
        return
    holder = Path(dataset.file.filename)
    for file_name, name in {(s.file_name, s.dset_name) for s in dataset.virtual_sources()}:
        try:
            with _source_file(file_name, dataset.file) as file:
                _check_sources(file[name])
        except (OSError, KeyError) as error:
            raise InputError(
                f"{holder} takes the virtual dataset {dataset.name} from {name} in {file_name}, "
                f"which cannot be opened: {error}"
            ) from None


def _source_file(name: str, holder: h5py.File) -> AbstractContextManager[h5py.File]:
    """Open a virtual dataset's source from where HDF5 would, and with the same settings."""
    if name == ".":
        return nullcontext(holder)
    given, beside = Path(name), Path(holder.filename)
    relative = Path(given.name) if given.is_absolute() else given
    folders = beside.parent, Path(), beside.resolve().parent
    places = beside.parent / given, *(folder / relative for folder in folders)
    path = next(filter(Path.is_file, places), places[0])
    settings = holder.id.get_access_plist()
    return closing(h5py.File(h5py.h5f.open(bytes(path), h5py.h5f.ACC_RDONLY, settings)))


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        with path.open("rb") as stream:
            start = stream.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    for signature, description in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {description}.")
    try:
        with _without_lock(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"{path} is damaged or is not an HDF5 file: {error}") from None


def _without_lock(path: Path) -> h5py.File:
    """Open a file by its path, since HDF5 cannot follow links to other files from a stream."""
    try:
        return h5py.File(path, "r", locking=False)  # Many cluster file systems refuse locks.
    except OSError as error:
        # The program has the file open itself, and HDF5 then insists on the same setting.
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")
