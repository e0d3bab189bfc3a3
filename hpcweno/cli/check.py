"""Validate a case, and estimate what running it needs."""

import argparse
from pathlib import Path

from hpcweno.case import Case, format_cells
from hpcweno.cli.options import add_case_arguments, at_least, case_from
from hpcweno.files.disk import free_bytes
from hpcweno.kernels import ghost_cells
from hpcweno.parallel import Decomposition, world
from hpcweno.run import estimates
from hpcweno.run.estimates import format_bytes
from hpcweno.run.stability import cfl_warnings
from hpcweno.solver import memory_needed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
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
    decomposition = Decomposition(case.grid.cells, ranks, ghost_cells(case.scheme.reconstruction))
    snapshots = estimates.snapshots_ahead(case)
    estimates.require_few_enough(case, ranks, snapshots)
    steps = estimates.estimate_steps(case)
    memory = memory_needed(case)
    each, checkpoint = estimates.snapshot_bytes(case, ranks), estimates.checkpoint_bytes(case)
    # The old checkpoint stays until the new one is whole.
    total = snapshots * each + 2 * checkpoint + (steps or 0) * estimates.HISTORY_ROW_BYTES
    free = free_bytes(Path(case.output.directory))
    blocks = [decomposition.block(rank).cells for rank in (0, ranks - 1)]
    rows = {
        "grid": f"{format_cells(case.grid.cells)} cells",
        "ranks": f"{ranks:,} as {format_cells(decomposition.process_grid)}, in blocks of "
        + " to ".join(map(format_cells, sorted(set(blocks)))),
        "memory": f"{format_bytes(memory)} in all, {format_bytes(memory / ranks)} a rank",
        "steps": "not estimated for a large grid read from a file"
        if steps is None
        else f"about {steps:,.12g}, at the initial wave speeds",
        "snapshots": f"{snapshots:,} of {format_bytes(each)}",
        "disk": f"{format_bytes(total)} in {case.output.directory}"
        + (f", which has only {format_bytes(free)} free" if total > free else ""),
    }
    lines = (f"  {name:<10} {text}" for name, text in rows.items())
    return "\n".join([f"Valid: {case.origin}", *lines, *cfl_warnings(case)])
