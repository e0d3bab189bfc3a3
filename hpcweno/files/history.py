"""Tables that grow by rows as a run takes its steps: history.csv and samples.csv."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.files.spreadsheets import Sheet, parse_sheet

_COUNTS = ("step", "limited_faces")


class HistoryWriter:
    """Collects rows, and appends them to the file in bulk.

    Rows already in the file are kept up to `last_step`, and later ones dropped: the run is
    about to take those steps again. A column that the file lacks is NaN in its old rows.

    Raises
    ------
    InputError
        If the file holds anything else that would be lost. It is then left as it is.
    """

    def __init__(self, path: Path, columns: Sequence[str], last_step: int) -> None:
        self.path = path
        self.rows: list[Sequence[float]] = []
        length = _length_through(path, columns, last_step)
        if length is None:
            disk.write_text(path, _lines([columns, *_rows_through(path, columns, last_step)]))
        else:
            os.truncate(path, length)

    def flush(self, *, durable: bool = False) -> None:
        """Append the collected rows, all or none. `durable` waits for the disk."""
        length = self.path.stat().st_size
        try:
            with self.path.open("ab") as file:
                file.write(_lines(self.rows).encode())
                file.flush()
                if durable:
                    os.fsync(file.fileno())
        except OSError:
            os.truncate(self.path, length)
            raise
        self.rows.clear()


def require_continuable(path: Path, columns: Sequence[str], last_step: int) -> None:
    """Raise what a `HistoryWriter` would, changing nothing."""
    if _length_through(path, columns, last_step) is None:
        _rows_through(path, columns, last_step)


def read_history(path: Path, whole_through: int = -1) -> dict[str, NDArray[Any]]:
    """Read the columns, leaving out a last row that is still being written.

    `whole_through` is a step up to which the rows are known to be whole.
    """
    return _with_counts(_sheet(path, _contents(path), whole_through))


def _lines(rows: Iterable[Sequence[object]]) -> str:
    # str gives the shortest digits that read back exactly.
    return "".join([",".join(map(str, row)) + "\n" for row in rows])


def _length_through(path: Path, columns: Sequence[str], last_step: int) -> int | None:
    """Count the bytes up to a step's row, or give None unless the file is just as we write it."""
    if not path.is_file():
        return None
    row = re.compile(rb"(\d+)(?:,(?:[-+.\de]+|nan|-?inf)){%d}\n" % (len(columns) - 1))
    with path.open("rb") as file:
        header = file.readline()
        if header != _lines([columns]).encode():
            return None
        length, previous = len(header), -1
        for line in file:
            match = row.fullmatch(line)
            if not match or int(match[1]) <= previous:
                return None
            previous = int(match[1])
            if previous <= last_step:
                length += len(line)
    return length


def _rows_through(path: Path, columns: Sequence[str], last_step: int) -> list[Sequence[float]]:
    if not path.exists():
        return []
    data = _contents(path)
    if data.startswith(b"step,"):
        # After a power cut, zeros can stand where the last rows were to go.
        data = b"".join(line for line in data.splitlines(keepends=True) if b"\0" not in line)
    sheet = _sheet(path, data, last_step)
    if not sheet.columns:
        return []
    kept = sheet.columns["step"] <= last_step
    found = {name: values[kept] for name, values in _with_counts(sheet).items()}
    others = [name for name in found if name not in columns and not np.isnan(found[name]).all()]
    if others or sheet.has_other_cells:
        column = f"the column {others[0]!r}" if others else "a column without a name"
        raise InputError(
            f"{path} has {column}, which this run does not write. Move the file elsewhere, or "
            "take that column out."
        )
    absent = np.full(kept.sum(), np.nan)
    return list(zip(*(found.get(name, absent).tolist() for name in columns), strict=True))


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _sheet(path: Path, data: bytes, whole_through: int) -> Sheet:
    try:
        return parse_sheet(data, whole_through)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. Mend it, or move it elsewhere.") from None


def _with_counts(sheet: Sheet) -> dict[str, NDArray[Any]]:
    return {
        name: values.astype(np.int64) if name in _COUNTS and _are_whole(values) else values
        for name, values in sheet.columns.items()
    }


def _are_whole(values: NDArray[np.float64]) -> bool:
    return bool(((np.abs(values) < 2**53) & (values == np.floor(values))).all())
