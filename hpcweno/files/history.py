"""Tables that grow by rows, such as history.csv, and that a spreadsheet may have saved again."""

import csv
import math
import os
import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.text import decode

_COUNTS = ("step", "limited_faces")
_SEPARATORS = ",;\t"
_SIGNED_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Sheet:
    """Named columns of numbers, in the order of their steps. An empty cell is NaN."""

    columns: dict[str, NDArray[np.float64]]
    has_other_cells: bool = False  # in a column without a name, which is left out here


class HistoryWriter:
    """Collects rows, and appends them to the file in bulk.

    Rows already in the file are kept up to `last_step`, and later ones dropped: the run is
    about to take those steps again. A column that the file lacks is NaN in its old rows. A file
    with anything else that would be lost is refused, and left as it is.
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
    with disk.reading(path):
        return path.read_bytes()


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


def text_cell(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would compute as a formula."""
    is_formula = text.lstrip().startswith(tuple("=+-@")) and not _SIGNED_NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def parse_sheet(data: bytes, whole_through: int) -> Sheet:
    """Read a table that has a column ``step``, or raise `ValueError` if that needs guessing.

    A last line without a line end may have been cut short while a run was writing it. It counts
    only if its step is at most `whole_through`.
    """
    *lines, unended = decode(data).split("\n")
    # Excel may name its separator in a line of its own.
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(f'{_SEPARATORS} "')]
    filled = [(number, line) for number, line in filled if not line.startswith("sep=")]
    if not filled:
        if not "step".startswith(unended[:4]):
            raise ValueError("it has no row that names the columns")
        return Sheet({})
    (_, header), *rows = filled
    separator = max(_SEPARATORS, key=header.count)
    names = _column_names(header, separator)
    last = [cell.strip() for cell in _cells(unended, separator)]
    if not _may_be_cut_short(last, names, whole_through):
        rows.append((len(lines) + 1, unended))

    decimal_comma = separator != "," and not any("." in line for _, line in rows)
    named = [place for place, name in enumerate(names) if name]
    numbers, has_other_cells = array("d"), False
    for number, line in rows:
        cells = _cells(line.replace(",", ".") if decimal_comma else line, separator)
        if len(cells) <= named[-1] or any(cell.strip() for cell in cells[len(names) :]):
            raise ValueError(f"line {number} has {len(cells)} cells, and its header {len(names)}")
        numbers.extend(_number(cells[place], number) for place in named)
        if len(named) < len(names):
            has_other_cells |= any(c.strip() for c, n in zip(cells, names, strict=False) if not n)
    table = np.array(numbers).reshape(-1, len(named))
    columns = dict(zip(filter(None, names), table.T, strict=True))
    return Sheet(_in_order_of_steps(columns), has_other_cells)


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _column_names(header: str, separator: str) -> list[str]:
    names = [cell.strip() for cell in _cells(header, separator)]
    if "step" not in names:  # The whole header may have been put in capitals.
        names = [name.lower() for name in names]
    if "step" not in names:
        raise ValueError("its first row does not name a column 'step'")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise ValueError(f"it has two columns named {twice[0]!r}")
    return names


def _may_be_cut_short(cells: list[str], names: list[str], whole_through: int) -> bool:
    if len(cells) <= names.index("step") or not any(cells):
        return True
    step = cells[names.index("step")]
    return step.isdecimal() and (len(cells) < len(names) or int(step) > whole_through)


def _number(cell: str, line: int) -> float:
    try:
        return float(cell)
    except ValueError:
        if cell.strip():
            raise ValueError(f"line {line} has {cell[:40]!r} in place of a number") from None
        return math.nan


def _in_order_of_steps(columns: dict[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    order = np.argsort(columns["step"])
    steps = columns["step"][order]
    if not _are_whole(steps) or (steps < 0).any():
        raise ValueError("its steps are not all whole numbers")
    if (repeated := steps[1:][np.diff(steps) == 0]).size:
        raise ValueError(f"it has two rows for step {repeated[0]:.0f}")
    return {name: values[order] for name, values in columns.items()}
