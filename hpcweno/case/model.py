"""A whole case, and what can be asked of it."""

import copy
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w
from numpy.typing import ArrayLike, NDArray

from hpcweno.bodies.files import digest
from hpcweno.bodies.shapes import Shape
from hpcweno.case import schema
from hpcweno.case.bodies import BodyKeys, check_bodies, naming
from hpcweno.case.gases import GasKeys
from hpcweno.case.grid import Grid
from hpcweno.case.keys import SomeTable, Table, TableReader, UnknownLaw, UnknownPart
from hpcweno.case.overrides import added_parameters, dotted_key, overridden
from hpcweno.case.sides import Boundary
from hpcweno.case.toml import Tables
from hpcweno.case.validation import check_across_tables, read_tables
from hpcweno.case.values import spelling
from hpcweno.case.viscosity import ViscosityKeys
from hpcweno.errors import InputError
from hpcweno.formulas import FieldLookup, Formula, Scope
from hpcweno.gas import IdealGas, Mixture, complete_state
from hpcweno.geometry import Geometry
from hpcweno.kernels import METHODS
from hpcweno.messages import Faults
from hpcweno.networks import SHIPPED_NETWORKS
from hpcweno.registry import EQUATIONS

_MADE_OF_PARTS = ("boundary", "parts")


@dataclass(frozen=True)
class Case:
    """A validated problem, with an attribute per table of the case file. See `load_case`.

    Attributes
    ----------
    name : str
        The name of the case file without its suffix, unless the case gives one.
    origin : str
        Which file or built-in case this is, in words.
    member : int
        Its number in an ensemble, which fixes ``member``, ``random`` and ``noise`` in formulas.
    parts : dict
        The tables of the terms and observers that the case has, such as ``parts["viscosity"]``.
    bodies : dict
        The keys of each solid body, by its name.
    gases : dict
        The keys of each gas of a mixture, by its name and in the written order.
    """

    name: str
    description: str
    equation: schema.EquationKeys
    grid: Grid
    boundary: Boundary
    parameters: dict[str, Formula]
    initial: schema.Initial
    exact: schema.Exact | None
    scheme: schema.Scheme
    time: schema.Time
    output: schema.Output
    origin: str = field(compare=False)
    # Overrides start from what was written, so that a new parameter reaches all that uses it.
    _written: Tables = field(compare=False, repr=False)
    _file_name: str | None = field(compare=False, repr=False)
    member: int = 0
    parts: dict[str, Table] = field(default_factory=dict)
    bodies: dict[str, BodyKeys] = field(default_factory=dict)
    _folders: tuple[Path, ...] = field(default=(), compare=False, repr=False)  # see `beside`
    _unknown_law: UnknownLaw | None = field(default=None, compare=False, repr=False)
    gases: dict[str, GasKeys] = field(default_factory=dict)
    _scope: Scope = field(default_factory=Scope, compare=False, repr=False)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """Read the parts of a stored case on first use, since that imports the solver."""
            if name not in _MADE_OF_PARTS:
                raise AttributeError(f"'Case' object has no attribute {name!r}")
            whole = self._rebuilt(self._written, Faults(), is_stored=True)
            vars(self).update({each: getattr(whole, each) for each in _MADE_OF_PARTS})
            return getattr(self, name)

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.grid.cells))
        return (
            f"<Case {self.name}: {self.equation.kind} on {cells} cells, "
            f"{self.scheme.reconstruction}, until t = {self.time.end:g}>"
        )

    @property
    def law(self) -> Any:
        """The subclass of `Equation` that ``equation.kind`` names."""
        return self._unknown_law or EQUATIONS[self.equation.kind]

    @property
    def is_gas(self) -> bool:
        """Whether the case has a density, velocities and a pressure."""
        return bool(self.law.is_gas)

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields: ``u``, or density, velocities, pressure, gases and tracers."""
        table = self.law.field_table(self.grid.dimensions, (*self.gases, *self.equation.tracers))
        return tuple(variable.name for variable in table)

    @cached_property
    def geometry(self) -> Geometry:
        """Where the cells are, how large, and which axes wrap round."""
        periodic = tuple(low.kind == "periodic" for low in self.boundary.all_keys[::2])
        return self.grid.laid_out(periodic)

    @cached_property
    def gas(self) -> IdealGas | Mixture:
        """The equation of state. ``gas.at(fields)`` is the `IdealGas` of some cells."""
        if self.gases:
            gases = self.gases.items()
            return Mixture({name: IdealGas(gas.gamma, gas.gas_constant) for name, gas in gases})
        return IdealGas(self.equation.gamma, self.equation.gas_constant)

    @cached_property
    def viscosity(self) -> ViscosityKeys | None:
        """The [viscosity] table, if any. Unlike `parts`, this does not import the solver."""
        if (given := self.as_written("viscosity")) is None:
            return None
        reader = TableReader(Faults(), scope=self._scope)
        keys = reader.read(ViscosityKeys, given, "viscosity")
        reader.faults.raise_if_any(self.origin)
        return keys

    @cached_property
    def shapes(self) -> dict[str, Shape]:
        """The space that each body fills, by its name."""
        shapes = {}
        for name, body in self.with_body_files().bodies.items():
            with naming(name, body, self._folders):
                shapes[name] = body.shape_in(self.geometry)
        return shapes

    def with_body_files(self) -> "Case":
        """Return the case with its bodies' files read, so that other ranks need not read them."""
        bodies = {}
        for name, body in self.bodies.items():
            with naming(name, body, self._folders):
                bodies[name] = body.loaded(self._folders)
        return self._changed(bodies=bodies)

    def body_content(self, name: str) -> bytes:
        """Return the bytes of a body's file."""
        with naming(name, self.bodies[name], self._folders):
            return self.bodies[name].content(self._folders)

    def beside(self, path: Path) -> "Case":
        """Return the case of a run's file or folder, with its bodies from the run's copies."""
        if not any(body.file for body in self.bodies.values()):
            return self
        place = Path(os.path.realpath(path))
        # The folder may be two levels up: from one rank's part, or from an ensemble's mean.
        return self._changed(_folders=(place, *place.parents[:2]))

    def _changed(self, **attributes: object) -> "Case":
        """Unlike `replace`, this leaves the parts of a stored case unread."""
        case = copy.copy(self)
        vars(case).update(attributes)
        return case

    @property
    def tables(self) -> dict[str, Table]:
        """Every table that the case has, by name, but for the parameters, gases and bodies."""
        sections = {name: getattr(self, name) for name in schema.SECTIONS}
        return {name: table for name, table in sections.items() if table} | self.parts

    @property
    def unknown_parts(self) -> list[str]:
        """The parts of a stored case that are not registered here."""
        if self._unknown_law:  # No other part can be read without it.
            return [self.equation.kind]
        found = [part.name for table in self.tables.values() for part in table.all_of(UnknownPart)]
        if self.scheme.reconstruction not in METHODS:
            found.append(self.scheme.reconstruction)
        return list(dict.fromkeys(found))

    @property
    def builtin(self) -> str | None:
        """The name of the built-in case that this was loaded from, if it was."""
        return self._file_name if self.origin == f"built-in case {self._file_name}" else None

    @property
    def folder_name(self) -> str:
        """The name of its output folder, unless it gives one."""
        return self._file_name or self.name

    def states(self, key: str) -> bool:
        """Say whether the case itself gives a key such as ``scheme.flux``, and no default does."""
        return key in dict(_flattened(self._written))

    def as_written(self, key: str = "") -> Any:
        """Return a dotted key as the user spelt it, or None if not given; without one, all keys."""
        value: object = self._written
        for part in filter(None, key.split(".")):
            value = value.get(part) if isinstance(value, dict) else None
        return value

    def table(self, keys: type[SomeTable]) -> SomeTable | None:
        """Return the table of a term or an observer by its class, or None if the case has none."""
        return next((table for table in self.parts.values() if isinstance(table, keys)), None)

    def formula(self, text: str, names: Sequence[str] | None = None) -> Formula:
        """Parse a formula of position, time, the case's parameters and its fields.

        Parameters
        ----------
        text : str
        names : sequence of str, optional
            What it may use in place of the stored and derived fields, such as the columns of a
            table. They may have dots, and they hide parameters of the same names.

        Raises
        ------
        InputError
            If the text is no formula, or uses an unknown name.
        """
        return self._scope.later_formula(text, names)

    def evaluate(
        self,
        formula: Formula,
        indices: Sequence[ArrayLike],
        time: float = 0.0,
        fields: FieldLookup | None = None,
    ) -> NDArray[np.float64]:
        """Evaluate one of the case's formulas at cell centres.

        Parameters
        ----------
        formula : Formula
        indices : sequence of int arrays
            Global cell indices along each axis, x first. They may lie outside the grid.
        time : float
        fields : mapping, optional
            The values at those cells of the fields that ``formula.fields`` names.

        Returns
        -------
        ndarray
            Shaped like those cells, x last. A cell's value does not depend, even in its last
            bit, on which other cells are asked for.
        """
        along = [np.asarray(index, dtype=np.int64) for index in indices]
        return self.geometry.evaluate(formula, along, time, fields)

    def evaluate_state(
        self, formulas: Mapping[str, Formula], indices: Sequence[ArrayLike], time: float = 0.0
    ) -> dict[str, NDArray[np.float64]]:
        """Return every field of a state such as ``initial.formulas``, at cell centres.

        A temperature that the state gives is among them too.
        """
        given = {name: self.evaluate(formula, indices, time) for name, formula in formulas.items()}
        return complete_state(self.gas, given)

    def with_overrides(self, overrides: Mapping[str, object]) -> "Case":
        """Return the case with some keys changed, as in ``{"grid.cells": 800}``.

        A value of None removes the key, or a whole table.
        """
        faults = Faults()
        tables = overridden(self._written, overrides, faults)
        added = added_parameters(self._written, tables)
        case = self._rebuilt(tables, faults, added, is_stored=bool(self.unknown_parts))
        scheme = replace(case.scheme, **self._scheme_kept_by(overrides))
        return replace(case, scheme=scheme, _folders=self._folders)

    def refined(self, cells: Sequence[int]) -> "Case":
        """Return the case on other cells. As for a stored one, its parts are read on first use."""
        tables = overridden(self._written, {"grid.cells": list(cells)}, Faults())
        case = stored_case(tables, self.origin, Faults(), self.fields)
        return case._changed(_folders=self._folders)

    def _rebuilt(
        self, tables: Tables, faults: Faults, added: Sequence[str] = (), *, is_stored: bool
    ) -> "Case":
        reader = TableReader(faults, is_stored=is_stored, stored_fields=self.fields)
        return _read_case(tables, self._file_name, self.origin, reader, added)

    def _scheme_kept_by(self, overrides: Mapping[str, object]) -> dict[str, Any]:
        """Give what overrides leave of the scheme, which a network or a restart can settle."""
        changed = set(map(dotted_key, overrides))
        if changed & {"scheme.reconstruction", "scheme.network"}:
            changed.add("scheme.flux")
            method = METHODS.get(self.scheme.reconstruction)
            if method and self.scheme.network == method.network:
                changed.add("scheme.network")
        if any(key.partition(".")[0] in ("bodies", "gases") for key in changed):
            changed.add("scheme.flux")
        keys = {} if "scheme" in changed else asdict(self.scheme)
        return {name: value for name, value in keys.items() if f"scheme.{name}" not in changed}

    def require_runnable(self) -> None:
        """Refuse a stored case that would be run without some of its parts."""
        if unknown := self.unknown_parts:
            raise InputError(
                f"{self.origin} needs {' and '.join(unknown)}, which the program that stored it "
                "had registered. To run it, register the same, and then read the case again."
            )

    @property
    def needs_adaptive_flux(self) -> bool:
        """Whether its bodies, gases or precision rule out the flux that a network may bring."""
        return bool(self.bodies or self.gases) or self.scheme.precision == "single"

    def with_default_flux(self, flux: str) -> "Case":
        """Return the case with this flux, unless it names one or has need of its own."""
        if flux == self.scheme.flux or self.needs_adaptive_flux or self.states("scheme.flux"):
            return self
        return replace(self, scheme=replace(self.scheme, flux=flux))

    def with_network_named(self, source: str | os.PathLike[str]) -> "Case":
        """Return the case with this name or path as its ``scheme.network``, and its own flux."""
        is_builtin = isinstance(source, str) and spelling(source) in SHIPPED_NETWORKS
        name = spelling(str(source)) if is_builtin else str(Path(source).resolve())
        return replace(self, scheme=replace(self.scheme, network=name))

    def continuing(self, earlier: "Case") -> "Case":
        """Return the case for a restart of `earlier`, whose flux stands unless this names one.

        The network that ``tuned`` meant before there was a choice of flux stands likewise.
        """
        before, now = earlier.scheme, self.scheme
        if before.reconstruction != now.reconstruction:
            return self
        case = self.with_default_flux(before.flux)
        if (before.network, now.network) == ("tuned-tecno", "tuned"):
            return replace(case, scheme=replace(case.scheme, network=before.network))
        return case

    def to_toml(self) -> str:
        """Return the resolved case: defaults written out, numbers computed, paths absolute."""
        heading = {"name": self.name, "description": self.description}
        return tomli_w.dumps(heading | self._resolved(self.tables))

    def fixed_keys(self) -> dict[str, object]:
        """Return, by dotted key, all that makes a run what it is, so that no restart changes it.

        The network is left out, since networks are compared by their numbers and not their names.
        A body's file likewise counts by its content, which this may have to read.
        """
        fixed = {
            name: table for name, table in self.tables.items() if not table.may_change_on_restart
        }
        keys = dict(_flattened(self._resolved(fixed)))
        del keys["scheme.network"]
        if self.gases:
            keys["gases"] = list(self.gases)  # Their order is that of a state's components.
        for name, body in self.bodies.items():
            if keys.pop(f"bodies.{name}.file", None):
                keys[f"bodies.{name}.sha256"] = body.sha256 or digest(self.body_content(name))
        return keys

    def _resolved(self, tables: Mapping[str, Table]) -> Tables:
        resolved: Tables = {"member": self.member} if self.member else {}
        resolved |= {name: table.written() for name, table in tables.items()}
        if self.gases:
            resolved["gases"] = {name: gas.written() for name, gas in self.gases.items()}
        if self.bodies:
            resolved["bodies"] = {name: body.written() for name, body in self.bodies.items()}
        if self.parameters:
            resolved["parameters"] = {name: entry.source for name, entry in self.parameters.items()}
        return resolved


def build_case(
    tables: Tables, file_name: str | None, origin: str, faults: Faults, added: Sequence[str] = ()
) -> Case:
    """Validate plain tables, and raise one `InputError` with these faults and the earlier.

    `added` names the parameters that came from overrides, which the case must use.
    """
    return _read_case(tables, file_name, origin, TableReader(faults), added)


def stored_case(tables: Tables, origin: str, faults: Faults, fields: Sequence[str]) -> Case:
    """Return a case that has been valid once, with no term, side or observer read as yet.

    The `fields` of its file matter only if its equation is not registered here.
    """
    reader = TableReader(faults, is_stored=True, stored_fields=fields, skips_parts=True)
    case = _read_case(tables, None, origin, reader)
    vars(case)["geometry"] = case.geometry  # while the sides are at hand
    for name in _MADE_OF_PARTS:
        del vars(case)[name]
    return case


def _read_case(
    tables: Tables,
    file_name: str | None,
    origin: str,
    reader: TableReader,
    added: Sequence[str] = (),
) -> Case:
    attributes, refuse_unused = read_tables(tables, file_name, reader, added)
    law, faults = reader.law if isinstance(reader.law, UnknownLaw) else None, reader.faults
    attributes |= {"_written": tables, "_file_name": file_name, "_scope": reader.scope}
    case = Case(**attributes, origin=origin, _unknown_law=law)
    check_across_tables(case, faults)
    faults.raise_if_any(origin)

    # Only now, since a faulty key has no value.
    case.grid.check_layout(case, faults)
    faults.raise_if_any(origin)
    for width in reader.local_widths:
        width.geometry = case.geometry
    settled: dict[str, Any] = {
        name: table.with_defaults(case) for name, table in case.tables.items()
    }
    parts = {name: settled.pop(name) for name in case.parts}
    case = replace(case, **settled, parts=parts)
    refuse_unused()
    check_bodies(case, faults)
    for table in case.tables.values():
        table.check(case, faults)
    faults.raise_if_any(origin)
    return case


def _flattened(table: Tables, prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
