"""Validate a case, and estimate what running it needs."""

import argparse
import math
from pathlib import Path

from hpcweno.case import AXES, Case, format_cells
from hpcweno.cli.check_bodies import describe_bodies
from hpcweno.cli.options import add_case_arguments, at_least, case_from
from hpcweno.files.disk import free_bytes
from hpcweno.messages import format_bytes, format_count, format_estimate
from hpcweno.observers import DiskUse, RemainingRun, case_warnings
from hpcweno.observers.checks import fixed_step_warnings
from hpcweno.parallel import Decomposition, world
from hpcweno.run import estimates
from hpcweno.solver import memory_needed
from hpcweno.solver.block import ghost_layers

_RECOMMENDED = "deep-mp5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "--ranks", type=at_least(1), metavar="N", help="plan for N ranks (default 1)"
    )


def execute(arguments: argparse.Namespace) -> int:
    """Print the decomposition and the estimates."""
    team = world()
    case = case_from(arguments, team)
    ranks = arguments.ranks or team.size
    team.from_root(lambda: print(_report(case, ranks), flush=True))
    return 0


def _report(case: Case, ranks: int) -> str:
    case = case.with_body_files()
    decomposition = Decomposition(case.grid.cells, ranks, ghost_layers(case))
    bodies, doubts = describe_bodies(case)
    steps = estimates.estimate_steps(case)
    memory = memory_needed(case)
    uses = [use for use in estimates.disk_uses(RemainingRun(case, ranks, steps or 0)) if use.number]
    total = sum(2 * use.size if use.is_copied else use.size for use in uses)
    free = free_bytes(Path(case.output.directory))
    blocks = [decomposition.block(rank).cells for rank in (0, ranks - 1)]
    pace, warnings = "at the initial wave speeds", case_warnings(case)
    warnings += estimates.start_warnings(case)
    if step := case.time.step:
        pace, allowed = f"of time.step = {step:g}", estimates.first_step_by_cfl(case) or math.inf
        warnings += fixed_step_warnings(case, case.time.cfl * min(step, case.time.end) / allowed)
    rows = {
        "grid": _grid(case),
        **({"gases": _gases(case)} if case.gases else {}),
        "scheme": _scheme(case),
        "ranks": f"{ranks:,} as {format_cells(decomposition.process_grid)}, in blocks of "
        + " to ".join(map(format_cells, sorted(set(blocks)))),
        "memory": f"{format_bytes(memory)} in all, {format_bytes(memory / ranks)} a rank, "
        "besides some 80 MB a rank for Python",
        "steps": "not estimated for a large grid read from a file"
        if steps is None
        else f"{format_estimate(steps)}, {pace}",
        **dict(map(_row, uses)),
        "disk": f"{format_bytes(total)} in {case.output.directory}"
        + (f", which has only {format_bytes(free)} free" if total > free else ""),
    }
    width = max(map(len, rows))
    lines = (f"  {name:<{width}}  {text}" for name, text in rows.items())
    return "\n".join([f"Valid: {case.origin}", *lines, *bodies, *warnings, *doubts])


def _grid(case: Case) -> str:
    geometry, words = case.geometry, [f"{format_cells(case.grid.cells)} cells"]
    if geometry.hoops:
        words.append(f"{geometry.kind}, with {AXES[geometry.dimensions - 1]} as the radius")
    for axis in (axis for axis in range(geometry.dimensions) if geometry.stretch[axis]):
        widths, (growth, _) = geometry.widths(axis), geometry.steepest_growth(axis)
        words.append(
            f"d{AXES[axis]} from {widths.min():.3g} to {widths.max():.3g}, growing by up to "
            f"{growth - 1:.1%} a cell"
        )
    return "; ".join(words)


def _gases(case: Case) -> str:
    first, *others = (
        f"{name} (gamma {gas.gamma:.5g}, gas_constant {gas.gas_constant:.5g})"
        for name, gas in case.gases.items()
    )
    return "; ".join([f"{first}, which takes the rest" if others else first, *others])


def _scheme(case: Case) -> str:
    scheme = case.scheme
    text = f"{scheme.reconstruction} on the {scheme.flux} flux, with {case.time.integrator}"
    text += ", in single precision" * (scheme.precision == "single")
    # A case that has chosen the paper's flux, or a network, has a purpose in that.
    if scheme.flux == "adaptive" and scheme.network == "tuned":
        text += f"; --set scheme.reconstruction={_RECOMMENDED} is more accurate"
    return text


def _row(use: DiskUse) -> tuple[str, str]:
    if use.number == 1:
        return use.thing, format_bytes(use.size)
    number = format_estimate(use.number) if use.is_guess else format_count(use.number)
    return f"{use.thing}s", f"{number} of {format_bytes(use.each)}"
