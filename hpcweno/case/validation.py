"""From plain tables to a `Case`: reading every table, and checking them against each other."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hpcweno.case import schema, values
from hpcweno.case.keys import TableReader, keys_of
from hpcweno.case.model import Case
from hpcweno.case.sides import Boundary
from hpcweno.case.toml import Tables
from hpcweno.case.unknown import UnknownPart
from hpcweno.errors import InputError
from hpcweno.formulas import AXES, Scope, define_parameters, refuse_unused
from hpcweno.messages import Faults, shown
from hpcweno.networks import load_network
from hpcweno.parts import EQUATIONS, OBSERVERS, TERMS

Given = Mapping[str, Tables]


def build_case(
    tables: Tables,
    file_name: str | None,
    origin: str,
    faults: Faults,
    added: Sequence[str] = (),
    *,
    is_stored: bool = False,
) -> Case:
    """Validate plain tables, and raise one `InputError` with these faults and the earlier.

    `added` names the parameters that came from overrides, which the case must use. A case that
    `is_stored` has been valid once, so it may have parts that are not registered here.
    """
    names = (*schema.SECTIONS, "parameters", *TERMS, *OBSERVERS)
    given = {name: _table(tables, name, faults) for name in names}
    reader = _reader(given, tables.get("member", 0), faults)
    reader.is_stored = is_stored
    unknown = {
        name: UnknownPart(name, table)
        for name, table in tables.items()
        if is_stored and name not in names and isinstance(table, dict)
    }
    gamma = given["equation"].get("gamma", schema.EquationKeys.gamma)
    parameters = define_parameters(
        given["parameters"], gamma, reader.scope, faults, _cell_sizes(given["grid"])
    )

    named = {"name": file_name, **tables} if file_name else tables
    heading = reader.read(schema.Heading, named, "", (*names, *unknown))
    exact = reader.read(schema.Exact, given["exact"], "exact")
    case = Case(
        heading.name,
        heading.description,
        reader.read(schema.EquationKeys, given["equation"], "equation"),
        reader.read(schema.Grid, given["grid"], "grid"),
        reader.read(Boundary, given["boundary"], "boundary"),
        parameters,
        reader.read(schema.Initial, given["initial"], "initial"),
        exact if given["exact"] else None,
        reader.read(schema.Scheme, given["scheme"], "scheme"),
        reader.read(schema.Time, given["time"], "time"),
        reader.read(schema.Output, given["output"], "output"),
        origin,
        tables,
        file_name,
        heading.member,
        {
            name: reader.read(registry[name].keys, given[name], name)
            for registry in (TERMS, OBSERVERS)
            for name in registry
            if name in tables
        }
        | unknown,
    )
    _check_consistency(case, given, faults)
    faults.raise_if_any(origin)

    # Only now, since a faulty formula is not read to its end, and a faulty key has no value.
    case = _with_dependent_defaults(case, given, file_name)
    refuse_unused(added, given["parameters"], reader.scope, faults)
    for table in case.tables.values():
        table.check(case, faults)
    faults.raise_if_any(origin)
    return case


def _table(tables: Tables, name: str, faults: Faults) -> Tables:
    table = tables.get(name, {})
    if isinstance(table, dict):
        return table
    faults.add(name, f"expected a table headed [{name}], not {shown(table)}")
    return {}


def _cell_sizes(grid: Tables) -> dict[str, str]:
    """Define dx, dy and dz as formulas, since the grid may itself use parameters."""
    cells = grid.get("cells")
    return {
        f"d{axis}": f"(({ends[1]}) - ({ends[0]})) / ({count})"
        for axis, count in zip(AXES, cells if isinstance(cells, list) else [cells], strict=False)
        if isinstance(ends := grid.get(axis), list) and len(ends) == 2
        if all(isinstance(part, str) or _is_modest(part) for part in (*ends, count))
    }


def _is_modest(number: object) -> bool:
    return isinstance(number, int | float) and abs(number) < 1e300


def _reader(given: Given, member: object, faults: Faults) -> TableReader:
    """Read ahead the few keys that decide which names a formula may use."""
    parameters = [f"parameters.{name}" for name in given["parameters"]]
    reader = TableReader(faults, all_keys=lambda: [*schema.all_keys(), *parameters])
    cells = given["grid"].get("cells")
    dimensions = len(cells) if isinstance(cells, list) else 1
    if cells is not None and dimensions == sum(axis in given["grid"] for axis in AXES) > 0:
        reader.dimensions = dimensions

    keys, equation = keys_of(schema.EquationKeys), given["equation"]
    kind = "kind" in equation and reader.value(
        keys["kind"].reader, equation["kind"], "equation.kind"
    )
    tracers = reader.value(keys["tracers"].reader, equation.get("tracers", []), "equation.tracers")
    if kind and tracers is not None:
        with faults.at("equation.tracers"):
            EQUATIONS[kind].check_tracers(tracers, given["parameters"])
            reader.law, reader.tracers = EQUATIONS[kind], tracers
    stored = [variable.name for variable in reader.variables()]
    derived = reader.law.derived_names(stored) if reader.law else ()
    number = reader.value(values.whole, member, "member")
    reader.scope = Scope(reader.dimensions, (*stored, *derived), number or 0)
    if not reader.law:  # That fault is on record, and a formula that names a field adds none.
        reader.scope.names = dict.fromkeys(_possible_fields(tracers or ())) | reader.scope.names
    return reader


def _possible_fields(tracers: Sequence[str]) -> Iterator[str]:
    for law in EQUATIONS.values():
        stored = [variable.name for variable in law.field_table(len(AXES), tracers)]
        yield from (*stored, *law.derived_names(stored))


def _check_consistency(case: Case, given: Given, faults: Faults) -> None:
    """Record the faults that no key has by itself. A key that is itself faulty is None here."""
    if case.grid.cells is not None:
        _check_axes(case.grid, given, faults)
    if case.equation.kind is not None:
        case.law.check_keys(case, faults)
    if "file" in given["initial"] and case.initial.formulas:
        faults.add("initial.file", "give either a file or formulas, not both")
    if case.scheme.reconstruction == "mp5" and case.scheme.flux == "tecno":
        faults.add("scheme.flux", "mp5 needs the adaptive flux, not tecno")
    if case.exact and case.exact.riemann_split is not None:
        with faults.at("exact.riemann_split"):
            _check_tube(case, case.exact, case.exact.riemann_split)


def _check_axes(grid: schema.Grid, given: Given, faults: Faults) -> None:
    for number, axis in enumerate(AXES[1:], start=1):
        lacking = [f"{name}.{axis}" for name in ("grid", "boundary") if axis not in given[name]]
        if number < grid.dimensions:
            for key in lacking:
                faults.add(key, "missing")
        elif len(lacking) < 2:
            axes = max(
                place for place, name in enumerate(AXES, 1) if name == axis or name in given["grid"]
            )
            faults.add(
                "grid.cells",
                f"gives a {grid.dimensions}D grid, but the case has a {axis} axis: "
                f"write {[grid.cells[0]] * axes}, or remove grid.{axis} and boundary.{axis}",
            )


def _check_tube(case: Case, exact: schema.Exact, split: float) -> None:
    grid = case.grid
    if (case.equation.kind and not case.is_gas) or (grid.cells and grid.dimensions != 1):
        raise InputError("is for the Euler equations in 1D only")
    if exact.formulas:
        raise InputError("give either a split or formulas, not both")
    if case.initial.file:
        raise InputError("takes its two states from formulas, not from initial.file")
    if grid.x is not None and not grid.x[0] < split < grid.x[1]:
        raise InputError(f"{split:g} lies outside grid.x = {list(grid.x)}")


def _with_dependent_defaults(case: Case, given: Given, file_name: str | None) -> Case:
    scheme, time, output = case.scheme, case.time, case.output
    if not scheme.flux:
        scheme = replace(scheme, flux=_default_flux(scheme))
    if "cfl" not in given["time"]:
        cfl = 0.3 if case.grid.dimensions == 3 else time.cfl
        time = replace(time, cfl=2 * cfl if time.integrator == "ssp-rk43" else cfl)
    if "directory" not in given["output"]:
        output = replace(output, directory=Path(output.directory, file_name or case.name))
    parts = {name: table.with_defaults(case) for name, table in case.parts.items()}
    boundary = case.boundary.with_defaults(case)
    return replace(case, boundary=boundary, scheme=scheme, time=time, output=output, parts=parts)


def _default_flux(scheme: schema.Scheme) -> str:
    if scheme.reconstruction == "dsp-weno":
        # Whatever needs the network says why it cannot be read.
        with suppress(InputError):
            return load_network(scheme.network).flux
    return "adaptive" if scheme.reconstruction == "mp5" else "tecno"
