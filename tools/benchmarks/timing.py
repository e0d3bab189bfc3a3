"""Real runs in processes of their own, taken in turns."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from statistics import geometric_mean
from typing import TypeVar

from benchmarks import flows
from benchmarks.flows import Flow
from hpcweno.messages import format_table

Key = TypeVar("Key")
Measure = Callable[[], float]
MP5: dict[str, object] = {"scheme.reconstruction": "mp5"}
SINGLE: dict[str, object] = {"scheme.precision": "single"}

_CELL_STEPS = 10**6  # of a turn: a shared machine's speed changes within a second


class Bench:
    """The folder to work in, the number of turns, and another version to time, if any."""

    def __init__(self, work: Path, developed: Path, rounds: int, beside: Path | None) -> None:
        self.work, self._developed, self.rounds, self.beside = work, developed, rounds, beside
        self._runs = ExitStack()
        work.mkdir(parents=True, exist_ok=True)

    @cached_property
    def main_job(self) -> Flow:
        """kh512 at t = 3."""
        return flows.main_job(self._developed, self.work)

    def python(self, *arguments: str, ranks: int = 1, path: Path | None = None) -> str:
        """Return what a Python process prints. It takes hpcweno from `path`, if that is given."""
        environment = {"PYTHONPATH": str(path)} if path else {}
        return subprocess.check_output(
            _command(ranks, *arguments), cwd=self.work, env=os.environ | environment, text=True
        )

    def rate(
        self,
        flow: Flow,
        changes: Mapping[str, object] | None = None,
        *,
        length: float = 1.0,
        ranks: int = 1,
        always_mpi: bool = False,
        **environment: str,
    ) -> Measure:
        """Start a run. Return a function that gives it a turn, and its million cell-steps/s.

        `length` stretches the turns. The run ends with the next call of `in_turns`.
        """
        steps = round(length * _CELL_STEPS / (flow.dimensions - 1) / flow.cells**flow.dimensions)
        task = {
            "name": flow.case,
            "settings": flow.settings() | dict(changes or {}),
            "tile": str(flow.tile),
            "steps": min(max(steps, 1), 2000),
            "always_mpi": always_mpi,
        }
        run = subprocess.Popen(
            _command(ranks, str(Path(__file__).with_name("one_run.py")), json.dumps(task)),
            cwd=self.work,
            env=os.environ | environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._runs.enter_context(run)

        def next_rate() -> float:
            if not (line := run.stdout and run.stdout.readline()):
                raise RuntimeError(f"a run has failed: {task}")
            return float(line)

        def turn() -> float:
            print(file=run.stdin, flush=True)
            return next_rate()

        next_rate()  # The first turn warms the run up, and does not count.
        return turn

    def in_turns(self, rivals: Mapping[Key, Measure], most: float = math.inf) -> dict[Key, float]:
        """Return each rival's geometric mean. A slow spell of the machine hits all alike."""
        with self._runs:
            rounds = [
                [measure() for measure in rivals.values()]
                for _ in range(int(min(self.rounds, most)))
            ]
        return dict(zip(rivals, map(geometric_mean, zip(*rounds, strict=True)), strict=True))


def _command(ranks: int, *arguments: str) -> list[str]:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *arguments]


def rate_table(title: str, rates: Mapping[str, float], base: str) -> str:
    """Lay out rates, and their ratios to one of them."""
    rows = [[name, f"{rate:.2f}", f"{rate / rates[base]:.2f}"] for name, rate in rates.items()]
    return format_table([title, "million cell-steps/s", "ratio"], rows)
