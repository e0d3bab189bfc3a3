"""Starting, watching and comparing real runs."""

import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from hpcweno import open_run

# Not square, not evenly divisible, and with no symmetry that could hide a misplaced block.
SHEAR = """\
description = "Shear & <more>, é"
[equation]
kind = "euler"
[grid]
cells = [23, 14]
x = [0, 2]
y = [-0.5, 0.5]
[boundary]
x = "periodic"
y = "reflecting"
[initial]
density = "where(y > 0.1 * sin(pi * x), 2, 1) + 0.01 * noise(1)"
velocity_x = "y"
velocity_y = "0.1 * sin(pi * x)"
pressure = 2.5
[scheme]
network = "paper-recipe"
[time]
end = 0.2
[output]
interval = 0.05
"""

# The same in 3D, with a tracer and sizes that no rank count divides.
BOX = {
    "equation": {"kind": "euler", "tracers": ["dye"]},
    "grid": {"cells": [37, 22, 29], "x": [0, 2], "y": [-0.5, 0.5], "z": [2, 3]},
    "boundary": {"x": "periodic", "y": "reflecting", "z": "periodic"},
    "initial": {
        "density": "where(y > 0.1 * sin(pi * x + 2 * pi * z), 2, 1) + 0.01 * noise(1)",
        "velocity_x": "y",
        "velocity_z": "0.1 * sin(pi * x)",
        "pressure": 2.5,
        "dye": "z < 2.4",
    },
    "time": {"end": 0.016},
    "output": {"interval": 0.008},
}


def settings(overrides):
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={value}")]


def assert_same_run(folder, expected_folder):
    run, expected = open_run(folder), open_run(expected_folder)
    assert [(s.path.stem, s.time, s.step) for s in run] == [
        (s.path.stem, s.time, s.step) for s in expected
    ]
    for snapshot, other in zip(run, expected, strict=True):
        for field in other:
            assert snapshot[field].tobytes() == other[field].tobytes(), (snapshot, field)
    assert run.history["step"].tolist() == list(range(expected[-1].step + 1))
    # Totals are summed in an order that depends on the rank count.
    for column, values in expected.history.items():
        np.testing.assert_allclose(run.history[column], values, rtol=1e-12, atol=1e-13)


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def assert_refused(result, status, *phrases):
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    for phrase in phrases:
        assert result.stderr.count(phrase) == 1, result.stderr


class Job:
    """A command in the background, with the processes that it starts."""

    def __init__(self, command, cwd, env):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            command, cwd=cwd, env=os.environ | env, stdout=pipe, stderr=pipe, text=True
        )

    def wait_for(self, condition, timeout=90):
        deadline = time.monotonic() + timeout
        while not condition():
            # The job may have met the condition, and ended, since that look.
            assert self.process.poll() is None or condition(), self.finish()
            assert time.monotonic() < deadline, "the job did not get there in time"
            time.sleep(0.005)

    def family(self):
        parents = {}
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
        family = [self.process.pid]
        for member in family:
            family += [child for child, parent in parents.items() if parent == member]
        return family

    def ranks(self):
        def is_python(process):
            return "python" in Path(f"/proc/{process}/exe").readlink().name

        return sorted(filter(is_python, self.family()))

    def send(self, number):
        if self.process.poll() is None:
            for process in reversed(self.family()):
                with suppress(ProcessLookupError):
                    os.kill(process, number)

    def kill(self):
        self.send(signal.SIGKILL)
        return self.finish()

    def finish(self, timeout=90):
        if not hasattr(self, "result"):
            output = self.process.communicate(timeout=timeout)
            self.result = subprocess.CompletedProcess(
                self.process.args, self.process.returncode, *output
            )
        return self.result


@contextmanager
def background(command, cwd, env=None):
    job = Job([str(word) for word in command], cwd, env or {})
    try:
        yield job
    finally:
        job.kill()


def _each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


def _newest_first(text):
    header, *rows = text.splitlines(keepends=True)
    return "".join([header, *reversed(rows)]).encode()


# From the text of a CSV file to its bytes after another program has saved it again.
RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n", 2).encode(),
    "semicolons and decimal commas": lambda text: re.sub(
        r"(?<=\d)\.", ",", text.replace(",", ";")
    ).encode(),
    "quotes": _each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "an empty column": _each_line(lambda line: line + ","),
    "columns reversed": _each_line(lambda line: ", ".join(line.split(",")[::-1])),
    "newest first": _newest_first,
}
