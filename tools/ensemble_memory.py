"""Print the peak memory of `hpcweno ensemble` for 100 members and for 1,000, on one rank.

Any arguments, such as --statistics-only, are passed on.
"""

import os
import subprocess
import sys
import tempfile

COMMAND = [sys.executable, "-m", "hpcweno", "ensemble", "sod", "--quiet"]
# The fields of one member take 0.1 MB, so 900 more that stayed in memory would take 90 MB.
ONE_STEP = ["--set=grid.cells=4096", "--set=time.end=1e-5", "--set=initial.density=1 + random(1)"]
ONE_STEP += ["--set=exact=unset"]


def peak_megabytes(members: int, options: list[str]) -> float:
    """Run an ensemble, and give its largest resident size."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, *ONE_STEP, f"--members={members}", *options]
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_maxrss * 1024 / 1e6  # Linux counts in units of 1,024 bytes.


if __name__ == "__main__":
    for members in (100, 1000):
        print(f"{members:5} members: {peak_megabytes(members, sys.argv[1:]):.1f} MB")
