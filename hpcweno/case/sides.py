"""The [boundary] table: each side is a kind's name, or a table of that kind's keys."""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING

from hpcweno.case import values
from hpcweno.case.keys import Key, Table, TableReader, key, plain
from hpcweno.case.toml import Tables
from hpcweno.case.unknown import UnknownPart
from hpcweno.errors import InputError
from hpcweno.formulas import AXES, Formula
from hpcweno.messages import Faults, shown
from hpcweno.parts import BOUNDARIES

if TYPE_CHECKING:
    from hpcweno.case.model import Case

_SYNONYMS = {
    "neumann": "outflow",
    "outlet": "outflow",
    **dict.fromkeys(["wall", "slip", "free-slip", "symmetry"], "reflecting"),
    **dict.fromkeys(["noslip", "no slip"], "no-slip"),
    **dict.fromkeys(["inflow", "inlet", "dirichlet", "fixed"], "prescribed"),
}


def _kind(value: object, context: TableReader) -> str:
    return str(values.choice(*BOUNDARIES, **_SYNONYMS)(value, context))


@dataclass(frozen=True)
class SideKeys(Table):
    """The keys of one side. A kind of boundary that has more declares them in a subclass."""

    _: KW_ONLY
    kind: str = key(_kind, "prescribed")

    def check_side(self, case: Case, axis: int) -> None:
        """Raise `InputError` if the side does not fit the rest of the case."""

    def at_rest(self, state: Mapping[str, Formula]) -> SideKeys:
        """Return the side with any fields that it imposes taken from a state at rest."""
        return self


def require_gas(case: Case, things: str) -> None:
    """Refuse things, such as walls, that only a gas has."""
    if not case.is_gas:
        raise InputError(f"{things} are for the Euler equations, not for {case.equation.kind}")


@dataclass(frozen=True)
class Prescribed(SideKeys):
    """A side whose ghost cells take a given state, except where `wall` is true."""

    formulas: dict[str, Formula]
    wall: Formula | None = key(values.formula, None)

    @classmethod
    def formula_keys(cls, given: Tables, context: TableReader) -> dict[str, Key]:
        return context.field_keys(values.formula, complete=True)

    def check_side(self, case: Case, axis: int) -> None:
        if self.wall:
            require_gas(case, "walls")

    def at_rest(self, state: Mapping[str, Formula]) -> SideKeys:
        return replace(self, formulas=dict(state))


@dataclass(frozen=True)
class _UnknownSide(UnknownPart, SideKeys):
    """A side of a stored case, whose kind is not registered here."""


Side = str | SideKeys


def _side(value: object, context: TableReader) -> Side:
    given = value if isinstance(value, dict) else {"kind": value}
    try:
        kind = _kind(given.get("kind", "prescribed"), context)
    except InputError:
        if not context.is_stored:
            raise
        return _UnknownSide(str(given["kind"]), given, kind=str(given["kind"]))
    if kind == "prescribed" and not isinstance(value, dict):
        example = ", ".join(f"{entry.name} = 1" for entry in context.variables()) or "..."
        raise InputError(
            f"for {shown(value)}, give the side a table of fields, such as "
            f'[{{ {example} }}, "outflow"]'
        )
    side: SideKeys = context.read(BOUNDARIES[kind].keys, given, context.key)
    return kind if given.keys() == {"kind"} else side


def _sides(value: object, context: TableReader) -> tuple[Side, Side]:
    entries = value if isinstance(value, list) else [value]
    if len(entries) not in (1, 2):
        raise InputError(f"expected one kind or [low side, high side], not {shown(value)}")
    labels = ["[low]", "[high]"] if len(entries) == 2 else [""]
    sides = [
        context.value(_side, entry, context.key + label)
        for entry, label in zip(entries, labels, strict=True)
    ]
    if None not in sides and 0 < sides.count("periodic") < len(sides):
        raise InputError("an axis is periodic on both sides or on neither")
    return sides[0], sides[-1]


@dataclass(frozen=True)
class Boundary(Table):
    """The low and the high side of each axis."""

    x: tuple[Side, Side] = key(_sides)
    y: tuple[Side, Side] | None = key(_sides, None)
    z: tuple[Side, Side] | None = key(_sides, None)

    @property
    def axes(self) -> tuple[tuple[Side, Side], ...]:
        """The sides of the axes that the grid has."""
        return tuple(sides for sides in (self.x, self.y, self.z) if sides)

    def sides(self, axis: int) -> tuple[Side, Side]:
        """Return the low and the high side: a kind's name, or a table such as `Prescribed`."""
        return self.axes[axis]

    def keys(self, axis: int, side: int) -> SideKeys:
        """Return the low (0) or the high (1) side as a table, even if a name stands for it."""
        given = self.axes[axis][side]
        return BOUNDARIES[given].keys(kind=given) if isinstance(given, str) else given

    @property
    def all_keys(self) -> list[SideKeys]:
        """The tables of all sides."""
        return [self.keys(axis, side) for axis in range(len(self.axes)) for side in (0, 1)]

    def kind(self, axis: int, side: int) -> str:
        """Return the name of a side's kind."""
        return self.keys(axis, side).kind

    def at_rest(self, state: Mapping[str, Formula]) -> Boundary:
        """Return sides of the same kinds that leave this state at rest."""
        sides = [keys.at_rest(state) for keys in self.all_keys]
        return Boundary(*zip(sides[::2], sides[1::2], strict=True))

    def check(self, case: Case, faults: Faults) -> None:
        for axis in range(len(self.axes)):
            with faults.at(f"boundary.{AXES[axis]}"):
                for side in 0, 1:
                    self.keys(axis, side).check_side(case, axis)

    def written(self) -> Tables:
        return {
            axis: plain(low if low == high else (low, high))
            for axis, (low, high) in zip(AXES, self.axes, strict=False)
        }
