"""A real run that goes on in turns: for each line of input it takes some steps and prints its rate.

It works with any release.
"""

import json
import math
import os
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from hpcweno import Simulation, load_case
from hpcweno.parallel import world
from hpcweno.run import run_case

# The flow is then put back, or a small grid would run on to a later time than a large one.
_STEPS_OF_A_LAP = 25


def take_turns(steps: int) -> None:
    """Make the run pause after every so many steps. All that its loop does is timed."""
    take_step = Simulation.take_step
    first_state: dict[str, Any] = {}
    started = 0.0

    def timed_step(simulation: Simulation, until: float, stop: int = 0) -> int:
        nonlocal started
        if simulation.step % _STEPS_OF_A_LAP == 0:
            paused = time.perf_counter()
            for name, values in simulation.conserved().items():
                if name not in first_state:
                    first_state[name] = values.copy()
                values[...] = first_state[name]
            started += time.perf_counter() - paused
        if simulation.step % steps == 0 and simulation.step:
            cell_steps = steps * math.prod(simulation.case.grid.cells)
            _report_and_wait(simulation, cell_steps / (time.perf_counter() - started) / 1e6)
            started = time.perf_counter()
        return take_step(simulation, until, stop)

    Simulation.take_step = timed_step  # type: ignore[method-assign, assignment]


def _report_and_wait(simulation: Simulation, rate: float) -> None:
    team, line = simulation.team, ""
    if team.is_root:
        print(rate, flush=True)
        line = sys.stdin.readline()
    team.all_arrive(math.inf)  # Unlike a barrier, it leaves the cores to the rivals.
    if not team.broadcast(line):
        raise EOFError


def main(name: str, settings: dict[str, object], tile: str, steps: int, always_mpi: bool) -> None:
    """Fill the grid with copies of the fields in `tile`, or with a sample if it is smaller."""
    team, case = world(always_mpi=always_mpi), load_case(name, settings)
    cells, fields = case.grid.cells[0], {}
    for field, values in np.load(tile).items():
        copies, stride = max(1, cells // len(values)), max(1, len(values) // cells)
        sample = values[(slice(None, None, stride),) * values.ndim]
        fields[field] = np.tile(sample, (copies,) * values.ndim)
    if team.size > 1:  # Or ranks that wake together may share a core for a whole turn.
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, [cores[team.rank % len(cores)]])
    take_turns(steps)
    with ExitStack() as cleanup, suppress(EOFError):
        folder = team.from_root(lambda: cleanup.enter_context(tempfile.TemporaryDirectory(dir=".")))
        run_case(case, folder, team=team, fields=fields)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
