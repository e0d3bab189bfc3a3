"""Reading parts of the arrays in NumPy's .npz files, which `numpy.load` would read whole."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hpcweno.derived import Region
from hpcweno.errors import InputError
from hpcweno.files.foreign import REAL_KINDS, ForeignFile

# A member's header in the archive ends with the lengths of two texts that precede its bytes.
_LENGTHS_OFFSET = 26
_BYTES_AT_ONCE = 1 << 22
# An array's header is Python source, which NumPy hands to the parser.
_BAD_HEADER = (ValueError, TypeError, SyntaxError, tokenize.TokenError)
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


class _Member(NamedTuple):
    """An array in the archive, and where its values start within its own bytes."""

    entry: zipfile.ZipInfo
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    start: int


class NpzFile(ForeignFile):
    """An archive from `numpy.savez` or `numpy.savez_compressed`. Nothing in it is unpickled."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._unpacking: dict[str, IO[bytes]] = {}
        with self._explained(), zipfile.ZipFile(path) as archive:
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
        with self._explained(), self._values_of(member) as (stream, start):
            values = _read_rows(stream, start, shape, member.dtype, region)
        return values.T if member.fortran_order else values

    def verify(self, name: str) -> None:
        entry = self._members[name].entry
        with (
            self._explained(),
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
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _BAD_ARCHIVE + _BAD_HEADER as error:
            raise InputError(f"{self.path} is damaged or is not an .npz file: {error}") from None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from None


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> _Member:
    with archive.open(entry) as stream:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        member = _Member(entry, shape, fortran_order, dtype, stream.tell())
    if (
        dtype.kind in REAL_KINDS
        and member.start + math.prod(shape) * dtype.itemsize > entry.file_size
    ):
        raise ValueError(f"{entry.filename} is cut short")
    return member


def _read_rows(
    stream: IO[bytes], start: int, shape: tuple[int, ...], dtype: np.dtype[Any], region: Region
) -> NDArray[Any]:
    """Read a region row by row, always forwards, as a compressed stream needs."""
    values = np.empty([part.stop - part.start for part in region], dtype)
    corner = [part.start for part in region]
    for row in np.ndindex(values.shape[:-1]):
        first = int(np.ravel_multi_index(np.add(corner, (*row, 0)).tolist(), shape))
        stream.seek(start + first * dtype.itemsize)
        values[row] = np.frombuffer(stream.read(values[row].nbytes), dtype)
    return values
