"""Checks of keys against each other. A key that is itself faulty is None here."""

from collections.abc import Mapping

from hpcweno.case import schema
from hpcweno.case.decoding import Tables
from hpcweno.case.faults import Faults
from hpcweno.case.formula import AXES


def check_consistency(
    given: Mapping[str, Tables],
    equation: schema.Equation,
    grid: schema.Grid,
    exact: schema.Exact,
    scheme: schema.Scheme,
    faults: Faults,
) -> None:
    """Record the faults that no key has by itself."""
    if "x" not in given["boundary"]:
        faults.add("boundary.x", "missing")
    if grid.cells is not None:
        _check_axes(given, grid, faults)
    if equation.kind is not None:
        _check_velocity(equation, grid, faults)
    if "file" in given["initial"] and _has_formulas(given["initial"]):
        faults.add("initial.file", "give either a file or formulas, not both")
    if scheme.reconstruction == "mp5" and scheme.flux == "tecno":
        faults.add(
            "scheme.flux", "mp5 needs the adaptive flux; tecno takes the other reconstructions"
        )
    if exact.riemann_split is not None:
        _check_tube(given, equation, grid, exact.riemann_split, faults)


def _has_formulas(table: Tables) -> bool:
    return any(name in table for name in schema.ALL_FIELDS)


def _check_axes(given: Mapping[str, Tables], grid: schema.Grid, faults: Faults) -> None:
    for number, axis in enumerate(AXES[1:], start=1):
        lacking = [f"{name}.{axis}" for name in ("grid", "boundary") if axis not in given[name]]
        if number < grid.dimensions:
            for key in lacking:
                faults.add(key, "missing")
        elif len(lacking) < 2:
            example = [grid.cells[0]] * (number + 1)
            faults.add(
                "grid.cells",
                f"gives a {grid.dimensions}D grid, but the case has a {axis} axis: "
                f"write {example}, or remove grid.{axis} and boundary.{axis}",
            )


def _check_velocity(equation: schema.Equation, grid: schema.Grid, faults: Faults) -> None:
    if equation.kind != "advection":
        if equation.velocity:
            faults.add("equation.velocity", f"is for advection only, not for {equation.kind}")
    elif equation.velocity == ():
        faults.add("equation.velocity", "missing: advection needs a speed along each axis")
    elif equation.velocity and grid.cells and len(equation.velocity) != grid.dimensions:
        faults.add("equation.velocity", f"needs one entry per axis of the {grid.dimensions}D grid")


def _check_tube(
    given: Mapping[str, Tables],
    equation: schema.Equation,
    grid: schema.Grid,
    split: float,
    faults: Faults,
) -> None:
    key = "exact.riemann_split"
    if equation.kind not in ("euler", None) or (grid.cells and grid.dimensions != 1):
        faults.add(key, "is for the Euler equations in 1D only")
    elif _has_formulas(given["exact"]):
        faults.add(key, "give either a split or formulas, not both")
    elif "file" in given["initial"]:
        faults.add(key, "takes its two states from formulas, not from initial.file")
    elif grid.x is not None and not grid.x[0] < split < grid.x[1]:
        faults.add(key, f"{split:g} lies outside grid.x = {list(grid.x)}")
