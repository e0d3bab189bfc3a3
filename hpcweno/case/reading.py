"""Reading each table against the schema, with every fault recorded rather than raised."""

from collections.abc import Sequence
from dataclasses import MISSING
from typing import Any, TypeVar

from hpcweno.case import schema
from hpcweno.case.decoding import Tables
from hpcweno.case.faults import Faults, nearest, shown
from hpcweno.case.formula import AXES, Formula
from hpcweno.case.scope import Scope
from hpcweno.case.values import spelling
from hpcweno.errors import InputError

Section = TypeVar("Section")

# What other codes call things, too unlike our words to be found by spelling.
_SYMBOLS = {
    "rho": "density",
    "ρ": "density",
    "p": "pressure",
    "vx": "velocity_x",
    "v": "velocity_y",
    "vy": "velocity_y",
    "w": "velocity_z",
    "vz": "velocity_z",
}
_PRESCRIBED_KINDS = ("inflow", "inlet", "dirichlet", "fixed", "prescribed")


class TableReader:
    """Builds the schema's objects. A key whose value is faulty or missing is read as None.

    Attributes
    ----------
    kind, dimensions
        The case's equation and number of axes, or None while they are unknown. Checks that
        need them are then left out, so that one fault does not cause others.
    """

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.scope = Scope()
        self.kind: str | None = None
        self.dimensions: int | None = None

    def table(self, tables: Tables, name: str) -> Tables:
        """Return a top-level table, empty if it is absent."""
        table = tables.get(name, {})
        if isinstance(table, dict):
            return table
        self.faults.add(name, f"expected a table headed [{name}], not {shown(table)}")
        return {}

    def section(
        self,
        section: type[Section],
        table: Tables,
        where: str,
        others: Sequence[str] = (),
        **attributes: object,
    ) -> Section:
        """Read a section's declared keys. The table may also hold the keys in `others`."""
        keys = schema.keys_of(section)
        self.refuse_unknown(table, [*others, *keys], where)
        for name, (reader, default) in keys.items():
            key = f"{where}.{name}".lstrip(".")
            attributes[name] = None
            with self.faults.at(key):
                if name not in table and default is MISSING:
                    raise InputError("missing")
                attributes[name] = reader(table[name], self.scope) if name in table else default
        return section(**attributes)

    def state(self, section: type[Section], table: Tables, where: str, complete: bool) -> Section:
        """Read a section that gives fields as formulas: all of them, if `complete`."""
        names = schema.ALL_FIELDS
        if self.kind is not None:
            names = schema.field_names(self.kind, self.dimensions or len(AXES))
        formulas: dict[str, Formula] = {}
        for name in schema.ALL_FIELDS:
            with self.faults.at(f"{where}.{name}"):
                if name not in names:
                    if name in table:
                        raise InputError(f"not one of this case's fields: {', '.join(names)}")
                elif name in table:
                    formulas[name] = self.scope.formula(table[name])
                elif complete and self.kind is not None:
                    if not name.startswith("velocity"):
                        raise InputError("missing")
                    formulas[name] = self.scope.formula(0)
        return self.section(section, table, where, names, formulas=formulas)

    def boundary(self, table: Tables) -> schema.Boundary:
        """Read the sides of every axis."""
        self.refuse_unknown(table, AXES, "boundary")
        axes = []
        for axis in AXES:
            if axis in table:
                with self.faults.at(f"boundary.{axis}"):
                    axes.append(self._sides(table[axis], f"boundary.{axis}"))
        return schema.Boundary(tuple(axes))

    def _sides(self, value: object, where: str) -> tuple[schema.Side, schema.Side]:
        entries = value if isinstance(value, list) else [value]
        if len(entries) not in (1, 2):
            raise InputError(f"expected one kind or [low side, high side], not {shown(value)}")
        labels = ["[low]", "[high]"] if len(entries) == 2 else [""]
        sides: list[Any] = [None] * len(entries)
        for place, label in enumerate(labels):
            with self.faults.at(where + label):
                sides[place] = self._side(entries[place], where + label)
        if None not in sides and 0 < sides.count("periodic") < len(sides):
            raise InputError("an axis is periodic on both sides or on neither")
        return sides[0], sides[-1]

    def _side(self, value: object, where: str) -> schema.Side:
        side: schema.Side
        if isinstance(value, dict):
            side = self.state(schema.Prescribed, value, where, complete=True)
            reflects = "wall" in value
        elif isinstance(value, str) and spelling(value) in _PRESCRIBED_KINDS:
            example = "density = 1, velocity_x = 2, pressure = 1"
            raise InputError(
                f"for {shown(value)}, give the side a table of fields, such as "
                f'[{{ {example if self.kind == "euler" else "u = 1"} }}, "outflow"]'
            )
        else:
            side = schema.side_kind(value, self.scope)
            reflects = side == "reflecting"
        if reflects and self.kind not in ("euler", None):
            raise InputError(f"walls are for the Euler equations, not for {self.kind}")
        return side

    def refuse_unknown(self, table: Tables, known: Sequence[str], where: str) -> None:
        """Record each key that is not in `known`, with the nearest that is."""
        prefix = f"{where}." if where else ""
        for name in table:
            if name in known:
                continue
            misplaced = [key for key in schema.all_keys() if key.split(".")[-1] == name]
            alike = nearest(_SYMBOLS.get(name, name), known, cutoff=0)
            closest = misplaced[0] if misplaced else f"{prefix}{alike}"
            key = prefix + (name if name.isprintable() and 0 < len(name) < 80 else shown(name))
            self.faults.add(key, f"unknown key; the nearest valid key is {closest}")
