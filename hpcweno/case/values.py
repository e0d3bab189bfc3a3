"""Readers: each turns what a user wrote for one key into its value, or raises `InputError`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hpcweno.case.faults import shown, suggestion
from hpcweno.case.formula import AXES
from hpcweno.case.scope import Scope
from hpcweno.errors import InputError
from hpcweno.networks import BUILTIN_NETWORKS

MAX_CELLS_PER_AXIS = 10**9

Reader = Callable[[object, Scope], Any]

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def spelling(word: str) -> str:
    """Return the form in which choices are compared."""
    return word.strip().lower().replace("_", "-")


def text(value: object, _: Scope) -> str:
    """Read words."""
    if not isinstance(value, str):
        raise InputError(f"expected text in quotes, not {shown(value)}")
    return value


def path(value: object, scope: Scope) -> Path:
    """Read the name of a file or folder."""
    name = text(value, scope)
    if not name.strip() or "\0" in name:
        raise InputError(f"{shown(name)} is not a path")
    return Path(name)


def network(value: object, scope: Scope) -> str:
    """Read the name of a built-in network, or a path."""
    name = str(path(value, scope))
    return spelling(name) if spelling(name) in BUILTIN_NETWORKS else name


def flag(value: object, _: Scope) -> bool:
    """Read true or false."""
    if isinstance(value, int) and value in (0, 1):
        return bool(value)
    if isinstance(value, str) and spelling(value) in _FLAGS:
        return _FLAGS[spelling(value)]
    raise InputError(f"expected true or false, not {shown(value)}")


def choice(*names: str, **synonyms: str) -> Reader:
    """Make a reader of one of `names`."""
    meanings = {name: name for name in names} | synonyms

    def read(value: object, _: Scope) -> str:
        word = spelling(value) if isinstance(value, str) else ""
        if word not in meanings:
            hint = suggestion(word, meanings)
            raise InputError(f"{shown(value)} is not one of {', '.join(names)}{hint}")
        return meanings[word]

    return read


def number(value: object, scope: Scope) -> float:
    """Read a number, which may be a constant formula."""
    constant = scope.formula(value).tree.action
    if not isinstance(constant, float):
        raise InputError(f"{shown(value)} must be constant: it cannot use x, y, z, t or noise()")
    return constant


def above(limit: float) -> Reader:
    """Make a reader of a number greater than `limit`."""

    def read(value: object, scope: Scope) -> float:
        result = number(value, scope)
        if result <= limit:
            raise InputError(f"must be greater than {limit:g}, not {result:g}")
        return result

    return read


def count(value: object, scope: Scope) -> int:
    """Read a positive whole number."""
    result = number(value, scope)
    if not (1 <= result <= 2**53 and result.is_integer()):
        raise InputError(f"expected a whole number from 1 to 2^53, not {shown(value)}")
    return int(result)


def per_axis(reader: Reader) -> Reader:
    """Make a reader of a list with an entry per axis; a bare entry is a list of one."""

    def read(value: object, scope: Scope) -> tuple[Any, ...]:
        entries = value if isinstance(value, list) else [value]
        if not 1 <= len(entries) <= len(AXES):
            raise InputError(f"expected one entry per axis, and at most three, not {len(entries)}")
        return tuple(reader(entry, scope) for entry in entries)

    return read


def cells(value: object, scope: Scope) -> int:
    """Read the number of cells along an axis."""
    result = count(value, scope)
    if result > MAX_CELLS_PER_AXIS:
        raise InputError(f"an axis may have at most {MAX_CELLS_PER_AXIS:,} cells, not {result:,}")
    return result


def extent(value: object, scope: Scope) -> tuple[float, float]:
    """Read the two ends of an axis."""
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"expected [low end, high end], not {shown(value)}")
    low, high = (number(end, scope) for end in value)
    if low >= high:
        raise InputError(f"the low end {low:g} must be below the high end {high:g}")
    # Keeps the cell volume, and its square in a norm, far from overflow and underflow.
    if not 1e-60 <= high - low <= 1e60:
        raise InputError(f"the length must lie between 1e-60 and 1e60, not {high - low:g}")
    if high - low < 1e6 * math.ulp(max(-low, high)):
        raise InputError("the ends are too close for their size: shift the origin")
    return low, high
