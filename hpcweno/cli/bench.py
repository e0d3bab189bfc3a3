"""Measure the speed of this machine and launch, on whole steps of a real run."""

import argparse
import json
import resource
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from hpcweno.case import format_cells
from hpcweno.cli.options import add_case_arguments, at_least, case_from
from hpcweno.kernels import vector_path
from hpcweno.messages import format_bytes
from hpcweno.parallel import world
from hpcweno.run import run_case

_CELL_STEPS_PER_RANK = 10**7  # a few seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser, default="kh512")
    parser.add_argument("--steps", type=at_least(1), help="default: a few seconds' worth")
    parser.add_argument(
        "--mpi", action="store_true", help="send periodic ghosts through MPI even on one rank"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: argparse.Namespace) -> int:
    """Run the first steps of a case in a temporary folder, and print the rate."""
    team = world(always_mpi=arguments.mpi)
    case = case_from(arguments, team)
    cells = case.geometry.box.size
    steps = arguments.steps or max(3, _CELL_STEPS_PER_RANK * team.size // cells)
    case = case.with_overrides({"time.max_steps": steps, "output.interval": None})
    polled: list[float] = []  # first when the run is ready for its first step
    with ExitStack() as cleanup:
        # Under the current folder, which unlike /tmp is shared between nodes.
        folder = team.from_root(
            lambda: cleanup.enter_context(tempfile.TemporaryDirectory(prefix="bench-", dir="."))
        )
        summary = run_case(
            case, Path(folder).resolve(), team=team, poll=lambda _: polled.append(time.time())
        )
        memory = int(team.sum(np.array([_peak_memory()]))[0])
    if not team.is_root:
        return 0
    result = {
        "case": case.name,
        "cells": case.grid.cells,
        "reconstruction": case.scheme.reconstruction,
        "vector_path": vector_path(),
        "ranks": team.size,
        "steps": summary.steps,
        "seconds": summary.seconds,
        "cell_steps_per_second": summary.rate,
        "peak_memory_bytes": memory,
        "first_step_unix_time": polled[0],
    }
    if arguments.json:
        print(json.dumps(result, indent=2))
    else:
        print(
            f"{case.name}, {format_cells(case.grid.cells)} cells, "
            f"{case.scheme.reconstruction}, {vector_path()}, ranks: {team.size}\n"
            f"{summary.steps} steps in {summary.seconds:.2f} s: {summary.rate / 1e6:.2f} million "
            f"cell-steps per second ({summary.rate / team.size / 1e6:.2f} per rank)\n"
            f"Peak memory of all ranks: {format_bytes(memory)}"
        )
    return 0


def _peak_memory() -> float:
    # On Linux, getrusage would count the memory of whatever started this process as well.
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * float(status.read_text().partition("VmHWM:")[2].split()[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return float(peak if sys.platform == "darwin" else 1024 * peak)
