"""Tables as spreadsheets see them: reading one that was saved again, and writing text safely."""

import csv
import math
import re
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcweno.text import decode

_SEPARATORS = ",;\t"
_SIGNED_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Sheet:
    """Named columns of numbers, in the order of their steps. An empty cell is NaN.

    Attributes
    ----------
    has_other_cells : bool
        Whether the file has something in a column without a name, which is left out here.
    """

    columns: dict[str, NDArray[np.float64]]
    has_other_cells: bool = False


def text_cell(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would compute as a formula."""
    is_formula = text.lstrip().startswith(tuple("=+-@")) and not _SIGNED_NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def parse_sheet(data: bytes, whole_through: int) -> Sheet:
    """Read a table that has a column ``step``.

    A last line without a line end may have been cut short while a run was writing it. It counts
    only if its step is at most `whole_through`.

    Raises
    ------
    ValueError
        With the reason, if the table cannot be read without guessing.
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
    if not ((steps >= 0) & (steps < 2**53) & (steps == np.floor(steps))).all():
        raise ValueError("its steps are not all whole numbers")
    if (repeated := steps[1:][np.diff(steps) == 0]).size:
        raise ValueError(f"it has two rows for step {repeated[0]:.0f}")
    return {name: values[order] for name, values in columns.items()}
