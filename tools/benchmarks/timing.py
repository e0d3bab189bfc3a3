"""Real runs in processes of their own, taken in turns."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import TypeVar

from benchmarks import flows
from benchmarks.flows import Flow
from hpcweno.analysis.tables import format_table

Key = TypeVar("Key")
Measure = Callable[[], float]
MP5: dict[str, object] = {"scheme.reconstruction": "mp5"}

_CELL_STEPS = 6 * 10**6  # about a second


class Bench:
    """The folder to work in, the number of turns, and another version to time, if any."""

    def __init__(self, work: Path, developed: Path, rounds: int, beside: Path | None) -> None:
        self.work, self._developed, self.rounds, self.beside = work, developed, rounds, beside
        work.mkdir(parents=True, exist_ok=True)

    @cached_property
    def main_job(self) -> Flow:
        """kh512 at t = 3."""
        return flows.main_job(self._developed, self.work)

    def python(
        self, *arguments: str, ranks: int = 1, environment: Mapping[str, str] | None = None
    ) -> str:
        """Return what a Python process prints."""
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        return subprocess.check_output(
            [*launcher, sys.executable, *arguments],
            cwd=self.work,
            env={**os.environ, **(environment or {})},
            text=True,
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
        """Return a function that measures million cell-steps per second, for `length` seconds."""
        steps = round(length * _CELL_STEPS / (flow.dimensions - 1) / flow.cells**flow.dimensions)
        task = {
            "name": flow.case,
            "settings": flow.settings(min(max(steps, 2), 10_000)) | dict(changes or {}),
            "tile": str(flow.tile),
            "always_mpi": always_mpi,
        }
        arguments = str(Path(__file__).with_name("one_run.py")), json.dumps(task)
        return lambda: float(self.python(*arguments, ranks=ranks, environment=environment))

    def in_turns(self, rivals: Mapping[Key, Measure]) -> dict[Key, float]:
        """Return each rival's median, so that a slow spell of the machine hits all alike."""
        rounds = [[measure() for measure in rivals.values()] for _ in range(self.rounds)]
        return dict(zip(rivals, map(median, zip(*rounds, strict=True)), strict=True))


def rate_table(title: str, rates: Mapping[str, float], base: str) -> str:
    """Lay out rates, and their ratios to one of them."""
    rows = [[name, f"{rate:.2f}", f"{rate / rates[base]:.2f}"] for name, rate in rates.items()]
    return format_table([title, "million cell-steps/s", "ratio"], rows)
