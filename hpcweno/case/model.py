"""A whole case: building it from tables, checking its parts against each other, using it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcweno.case import schema
from hpcweno.case.consistency import check_consistency
from hpcweno.case.decoding import Tables
from hpcweno.case.faults import Faults
from hpcweno.case.formula import AXES, Formula
from hpcweno.case.overrides import added_parameters, overridden
from hpcweno.case.parameters import define_parameters, refuse_unused
from hpcweno.case.reading import TableReader
from hpcweno.case.writing import resolved_toml
from hpcweno.errors import InputError
from hpcweno.networks import load_network


@dataclass(frozen=True)
class Case:
    """A validated problem, with an attribute per table of the case file. See `load_case`.

    Attributes
    ----------
    name : str
        The name of the case file without its suffix, unless the case gives one.
    origin : str
        Which file or built-in case this is, in words.
    """

    name: str
    description: str
    equation: schema.Equation
    grid: schema.Grid
    boundary: schema.Boundary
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

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields: ``u``, or density, velocities and pressure."""
        return schema.field_names(self.equation.kind, self.grid.dimensions)

    def evaluate(
        self, formula: Formula, indices: Sequence[ArrayLike], time: float = 0.0
    ) -> NDArray[np.float64]:
        """Evaluate one of the case's formulas at cell centres.

        Parameters
        ----------
        formula : Formula
        indices : sequence of int arrays
            Global cell indices along each axis, x first. They may lie outside the grid.
        time : float

        Returns
        -------
        ndarray
            Shaped (len(iy), len(ix)) or (len(ix),). A cell's value does not depend, even in
            its last bit, on which other cells are asked for.
        """
        along = [np.asarray(index, dtype=np.int64) for index in indices]
        centres = [self.grid.centres(axis, index) for axis, index in enumerate(along)]
        return formula.on_cells(along, centres, time)

    def with_overrides(self, overrides: Mapping[str, object]) -> "Case":
        """Return the case with some keys changed, as in ``{"grid.cells": 800}``.

        A value of None removes the key, or a whole table.
        """
        faults = Faults()
        tables = overridden(self._written, overrides, faults)
        added = added_parameters(self._written, tables)
        return build_case(tables, self._file_name, self.origin, faults, added)

    def with_default_flux(self, flux: str) -> "Case":
        """Return the case with this flux, unless it names one itself."""
        if flux == self.scheme.flux or "flux" in self._written.get("scheme", {}):
            return self
        return replace(self, scheme=replace(self.scheme, flux=flux))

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
        return resolved_toml(
            schema.Heading(self.name, self.description),
            self.parameters,
            {name: getattr(self, name) for name in schema.SECTIONS},
        )


def _default_flux(scheme: schema.Scheme) -> str:
    if scheme.reconstruction == "dsp-weno":
        # Whatever needs the network says why it cannot be read.
        with suppress(InputError):
            return load_network(scheme.network).flux
    return "adaptive" if scheme.reconstruction == "mp5" else "tecno"


def _default_cfl(integrator: str, dimensions: int) -> float:
    three_stages = 0.3 if dimensions == 3 else 0.4
    return 2 * three_stages if integrator == "ssp-rk43" else three_stages


def build_case(
    tables: Tables, file_name: str | None, origin: str, faults: Faults, added: Sequence[str] = ()
) -> Case:
    """Validate plain tables, and raise one `InputError` with these faults and the earlier.

    `added` names the parameters that came from overrides, which the case must use.
    """
    reader = TableReader(faults)
    given = {name: reader.table(tables, name) for name in (*schema.SECTIONS, "parameters")}
    named = {"name": file_name, **tables} if file_name else tables
    heading = reader.section(schema.Heading, named, "", [*given])

    # The grid may use parameters, but parameters need only the number of its axes.
    cells = given["grid"].get("cells")
    dimensions = len(cells) if isinstance(cells, list) else 1
    if cells is not None and dimensions == sum(axis in given["grid"] for axis in AXES) > 0:
        reader.dimensions, reader.scope.axes = dimensions, AXES[:dimensions]
        reader.scope.is_3d = dimensions == 3
    gamma = given["equation"].get("gamma")
    parameters = define_parameters(given["parameters"], gamma, reader.scope, faults)

    equation = reader.section(schema.Equation, given["equation"], "equation")
    reader.kind = equation.kind
    grid = reader.section(schema.Grid, given["grid"], "grid")
    boundary = reader.boundary(given["boundary"])
    from_formulas = "file" not in given["initial"]
    initial = reader.state(schema.Initial, given["initial"], "initial", complete=from_formulas)
    exact = reader.state(schema.Exact, given["exact"], "exact", complete=False)
    scheme = reader.section(schema.Scheme, given["scheme"], "scheme")
    time = reader.section(schema.Time, given["time"], "time")
    output = reader.section(schema.Output, given["output"], "output")
    check_consistency(given, equation, grid, exact, scheme, faults)
    faults.raise_if_any(origin)
    # Only now, since a faulty formula is not read to its end.
    refuse_unused(added, given["parameters"], reader.scope, faults)
    faults.raise_if_any(origin)

    if not scheme.flux:
        scheme = replace(scheme, flux=_default_flux(scheme))
    if "cfl" not in given["time"]:
        time = replace(time, cfl=_default_cfl(time.integrator, grid.dimensions))
    if "directory" not in given["output"]:
        output = replace(output, directory=Path(output.directory, file_name or heading.name))
    return Case(
        heading.name,
        heading.description,
        equation,
        grid,
        boundary,
        parameters,
        initial,
        exact if given["exact"] else None,
        scheme,
        time,
        output,
        origin,
        tables,
        file_name,
    )
