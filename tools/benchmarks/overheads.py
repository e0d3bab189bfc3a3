"""Memory, and the time until the first step."""

import json
import math
import time
from typing import Any

from benchmarks.timing import Bench
from hpcweno.messages import format_table


def _report(bench: Bench, *arguments: str, ranks: int = 1) -> dict[str, Any]:
    result: dict[str, Any] = json.loads(
        bench.python("-m", "hpcweno", "bench", "--json", *arguments, ranks=ranks)
    )
    return result


def memory(bench: Bench) -> str:
    """Peak memory of a whole run, set-up and output included."""

    def peak(case: str, cells: list[int], ranks: int) -> float:
        report = _report(bench, case, f"--set=grid.cells={cells}", "--steps=1", ranks=ranks)
        return float(report["peak_memory_bytes"])

    rows = []
    for case, cells in ("kh512", [2048] * 2), ("kh3d", [192] * 3):
        for ranks in 1, 2:
            fixed, full = peak(case, [8] * len(cells), ranks), peak(case, cells, ranks)
            each = (f"{size / math.prod(cells):.0f}" for size in (full - fixed, full))
            rows.append([str(cells), str(ranks), f"{fixed / ranks / 2**20:.0f}", *each])
    return format_table(
        ["cells", "ranks", "fixed MiB a rank", "bytes a cell", "with the fixed"], rows
    )


def startup(bench: Bench) -> str:
    """From launch to the first step of kh512, against importing the libraries alone."""

    def imports() -> float:
        started = time.time()
        code = "import numpy, h5py, mpi4py.MPI, time; print(time.time())"
        return float(bench.python("-c", code)) - started

    def first_step() -> float:
        started = time.time()
        return float(_report(bench, "--mpi", "--steps=1")["first_step_unix_time"]) - started

    times = bench.in_turns({"imports": imports, "first step": first_step})
    rows = [[name, f"{t:.3f}", f"{t / times['imports']:.2f}"] for name, t in times.items()]
    return format_table(["until", "seconds", "ratio"], rows)
