"""Reading parts of the arrays in files that other programs wrote: HDF5, NetCDF-4 and .npz."""

import math
import tokenize
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from types import MappingProxyType
from typing import IO, Any, NamedTuple

import h5py
import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hpcweno.box import Box, Region
from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.files.stored import naming_damage

REAL_KINDS = "biuf"

# Formats that are easily taken for HDF5, by their first bytes.
_OTHER_FORMATS = {
    b"CDF": 'a NetCDF-3 file, which is not HDF5. Save it with to_netcdf(..., engine="h5netcdf")',
    b"\x93NUMPY": "a .npy file, which holds one array without a name. Save the fields under their "
    "names with numpy.savez",
}
# NetCDF's prefix for a variable that has the name of a dimension, but is not its coordinate.
_NAME_CLASH = "_nc4_non_coord_"
# What NetCDF leaves where nothing was written. Bytes have no value to spare.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}
_DEFAULT_FILL_OF_FLOATS = np.float64(9.9692099683868690e36)
# A member's header in the archive ends with the lengths of two texts that precede its bytes.
_LENGTHS_OFFSET = 26
_BYTES_AT_ONCE = 1 << 22
# An array's header is Python source, which NumPy hands to the parser.
_BAD_HEADER = (ValueError, TypeError, SyntaxError, tokenize.TokenError)
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


class Dimension(NamedTuple):
    """What a file says about one axis of an array."""

    name: str = ""  # the same for all arrays that share the axis
    aliases: tuple[str, ...] = ()  # its label, and its scale's name and attribute "axis"
    coordinates: NDArray[Any] | None = None  # the values of that scale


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
            return _decoded(dataset[tuple(region)], dataset)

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
        and not _is_bare_dimension(item)
    )


def _dimension(label: str, scale: h5py.Dataset) -> Dimension:
    aliases = (label, *(_text_attribute(scale, key) for key in ("NAME", "axis")))
    values = _decoded(scale[()], scale) if _holds_reals(scale) and scale.ndim == 1 else None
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
    with disk.reading(path), path.open("rb") as stream:
        start = stream.read(8)
    for signature, description in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {description}.")
    with naming_damage(path), _without_lock(path) as file:
        yield file


def _without_lock(path: Path) -> h5py.File:
    """Open a file by its path, since HDF5 cannot follow links to other files from a stream."""
    try:
        return h5py.File(path, "r", locking=False)  # Many cluster file systems refuse locks.
    except OSError as error:
        # The program has the file open itself, and HDF5 then insists on the same setting.
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")


def _decoded(stored: NDArray[Any], dataset: h5py.Dataset) -> NDArray[Any]:
    """Return the values that stored numbers stand for by NetCDF's rules, with NaN in the holes."""
    values = _with_declared_sign(stored, dataset)
    holes = _holes(values, dataset)
    if _is_packed(dataset):
        scale = np.float64(np.ravel(dataset.attrs.get("scale_factor", 1))[0])
        values = values * scale + np.ravel(dataset.attrs.get("add_offset", 0))[0]
    return np.where(holes, np.nan, values) if holes.any() else values


def _text_attribute(dataset: h5py.Dataset, key: str) -> str:
    """Return an attribute as text, in whichever of HDF5's forms it is stored."""
    words = np.ravel(dataset.attrs.get(key, "")).tolist()
    return "".join(w.decode(errors="replace") if isinstance(w, bytes) else str(w) for w in words)


def _is_bare_dimension(dataset: h5py.Dataset) -> bool:
    """Tell whether a dataset only stands for an axis without coordinates. It then holds zeros."""
    return "not a netCDF variable" in _text_attribute(dataset, "NAME")


def _is_packed(dataset: h5py.Dataset) -> bool:
    return "scale_factor" in dataset.attrs or "add_offset" in dataset.attrs


def _with_declared_sign(numbers: NDArray[Any], dataset: h5py.Dataset) -> NDArray[Any]:
    kind = {"true": "u", "false": "i"}.get(_text_attribute(dataset, "_Unsigned").lower())
    if kind and numbers.dtype.kind in "iu":
        return numbers.astype(f"{kind}{numbers.itemsize}")
    return numbers


def _holes(values: NDArray[Any], dataset: h5py.Dataset) -> NDArray[np.bool_]:
    def numbers(*keys: str) -> list[Any]:
        """Give the numbers in some attributes, in a form that compares with the values."""
        found = []
        for given in (np.ravel(dataset.attrs[key]) for key in keys if key in dataset.attrs):
            if given.dtype.kind == "f" and values.dtype.kind == "f":
                found += list(given.astype(values.dtype))
            elif given.dtype.kind in "iuf":
                found += list(_with_declared_sign(given, dataset))
        return found

    holes = np.zeros(values.shape, bool)
    for mark in numbers("_FillValue", "missing_value"):
        holes |= values == mark
    if values.dtype.kind == "f":
        # Even beside a _FillValue: xarray takes it for data, and saves it again with its own.
        holes |= values.astype(np.float64, copy=False) == _DEFAULT_FILL_OF_FLOATS
    elif dataset.fillvalue == _DEFAULT_FILLS.get(values.dtype.str[1:]):
        holes |= values == dataset.fillvalue
    # Writers disagree on whether the range of packed numbers is given before or after unpacking.
    if not _is_packed(dataset):
        for lowest in numbers("valid_min") + numbers("valid_range")[:1]:
            holes |= values < lowest
        for highest in numbers("valid_max") + numbers("valid_range")[1:]:
            holes |= values > highest
    return holes


class _Member(NamedTuple):
    """An array in the archive, and where its values start within its own bytes."""

    entry: zipfile.ZipInfo
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    start: int


class NpzFile(ForeignFile):
    """An archive from `numpy.savez` or `numpy.savez_compressed`. Nothing in it is unpickled.

    `numpy.load` would read each array whole.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._unpacking: dict[str, IO[bytes]] = {}
        with _reading_archive(path), zipfile.ZipFile(path) as archive:
            members = {
                entry.filename.removesuffix(".npy"): _member(archive, entry)
                for entry in archive.infolist()
                if entry.filename.endswith(".npy")
            }
        self._members = {name: m for name, m in members.items() if m.dtype.kind in REAL_KINDS}
        self.shapes = {name: member.shape for name, member in self._members.items()}

    def read(self, name: str, region: Region) -> NDArray[Any]:
        member = self._members[name]
        shape = member.shape
        if member.fortran_order:
            shape, region = shape[::-1], region[::-1]
        with _reading_archive(self.path), self._values_of(member) as (stream, start):
            values = _read_rows(stream, start, shape, member.dtype, region)
        return values.T if member.fortran_order else values

    def verify(self, name: str) -> None:
        entry = self._members[name].entry
        with (
            _reading_archive(self.path),
            zipfile.ZipFile(self.path) as archive,
            archive.open(entry) as stream,
        ):
            while stream.read(_BYTES_AT_ONCE):  # At the end, zipfile compares the checksum.
                pass

    @contextmanager
    def _values_of(self, member: _Member) -> Iterator[tuple[IO[bytes], int]]:
        """Give a stream, and where the values start in it. Only plain bytes can be skipped."""
        if member.entry.compress_type != zipfile.ZIP_STORED:
            # Kept open, so that the next read need not unpack all that precedes it again.
            if member.entry.filename not in self._unpacking:
                with zipfile.ZipFile(self.path) as archive:
                    self._unpacking[member.entry.filename] = archive.open(member.entry)
            yield self._unpacking[member.entry.filename], member.start
            return
        with self.path.open("rb") as file:
            file.seek(member.entry.header_offset + _LENGTHS_OFFSET)
            texts = sum(np.frombuffer(file.read(4), "<u2").tolist())
            yield file, file.tell() + texts + member.start


@contextmanager
def _reading_archive(path: Path) -> Iterator[None]:
    with disk.reading(path):
        try:
            yield
        except _BAD_ARCHIVE + _BAD_HEADER as error:
            raise InputError(f"{path} is damaged or is not an .npz file: {error}") from None


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> _Member:
    with archive.open(entry) as stream:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        start = stream.tell()
    if dtype.kind in REAL_KINDS and start + math.prod(shape) * dtype.itemsize > entry.file_size:
        raise ValueError(f"{entry.filename} is cut short")
    return _Member(entry, shape, fortran_order, dtype, start)


def _read_rows(
    stream: IO[bytes], start: int, shape: tuple[int, ...], dtype: np.dtype[Any], region: Region
) -> NDArray[Any]:
    """Read a region row by row, always forwards, as a compressed stream needs."""
    values = np.empty(Box.of(region).shape, dtype)
    corner = [part.start for part in region]
    for row in np.ndindex(values.shape[:-1]):
        first = int(np.ravel_multi_index(np.add(corner, (*row, 0)).tolist(), shape))
        stream.seek(start + first * dtype.itemsize)
        values[row] = np.frombuffer(stream.read(values[row].nbytes), dtype)
    return values
