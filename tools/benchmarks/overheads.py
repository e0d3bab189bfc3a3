"""Memory, and the time until the first step."""

import json
import math
import time
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.timing import Bench, Measure
from hpcweno.messages import format_table

_FEW_ROUNDS = 3


def _report(bench: Bench, *arguments: str, ranks: int = 1) -> dict[str, Any]:
    result: dict[str, Any] = json.loads(
        bench.python("-m", "hpcweno", "bench", "--json", *arguments, ranks=ranks)
    )
    return result


def memory(bench: Bench) -> str:
    """Peak memory of a whole run, set-up and output included."""

    def peak(case: str, cells: list[int], ranks: int, precision: str) -> float:
        settings = f"--set=grid.cells={cells}", f"--set=scheme.precision={precision}"
        report = _report(bench, case, *settings, "--steps=1", ranks=ranks)
        return float(report["peak_memory_bytes"])

    rows = []
    for case, cells in ("kh512", [2048] * 2), ("kh3d", [192] * 3):
        for precision, ranks in product(("double", "single"), (1, 2)):
            fixed, full = (peak(case, n, ranks, precision) for n in ([8] * len(cells), cells))
            each = (f"{size / math.prod(cells):.0f}" for size in (full - fixed, full))
            rows.append([str(cells), precision, str(ranks), f"{fixed / ranks / 2**20:.0f}", *each])
    return format_table(
        ["cells", "precision", "ranks", "fixed MiB a rank", "bytes a cell", "with the fixed"], rows
    )


def blast(bench: Bench) -> str:
    """Whole runs of sedov3d, most of whose gas is uniform for most of the time."""

    def seconds(*settings: str, path: Path | None = None) -> Measure:
        def run() -> float:
            started = time.perf_counter()
            command = "run", "sedov3d", "--overwrite", "--quiet", *settings
            bench.python("-m", "hpcweno", *command, path=path)
            return time.perf_counter() - started

        return run

    rivals = {"double": seconds(), "single": seconds("--set=scheme.precision=single")}
    if bench.beside:
        rivals = {"the other version": seconds(path=bench.beside), **rivals}
    return _time_table("run", bench.in_turns(rivals, _FEW_ROUNDS))


def _time_table(title: str, times: dict[str, float]) -> str:
    first = next(iter(times.values()))
    rows = [[name, f"{t:.3f}", f"{t / first:.2f}"] for name, t in times.items()]
    return format_table([title, "seconds", "ratio"], rows)


def startup(bench: Bench) -> str:
    """From launch to the first step of kh512, against importing the libraries alone."""

    def imports() -> float:
        started = time.time()
        code = "import numpy, h5py, mpi4py.MPI, time; print(time.time())"
        return float(bench.python("-c", code)) - started

    def first_step() -> float:
        started = time.time()
        return float(_report(bench, "--mpi", "--steps=1")["first_step_unix_time"]) - started

    return _time_table("until", bench.in_turns({"imports": imports, "first step": first_step}))
