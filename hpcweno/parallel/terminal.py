"""Finding the terminal, if any, on which this rank's standard output ends up.

A rank's own output says nothing about that: MPICH gives it a pipe even on a terminal, and Open MPI
a pseudo-terminal even in a batch job. What counts is the output of mpirun, which passes it on.
"""

import os
import stat
import sys
from pathlib import Path

_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")
# They stand for mpirun on other nodes.
_DAEMONS = ("orted", "prted", "hydra_")


def output_terminal() -> Path | None:
    """Return the device of the terminal that shows what we print; None for a file or a pipe."""
    try:
        descriptor = sys.stdout.fileno()
        own = Path(os.ttyname(descriptor)) if os.isatty(descriptor) else None
    except (OSError, ValueError):  # It has been replaced, as in a notebook.
        return None
    try:
        return _launchers_terminal(os.fstat(descriptor), own)
    except OSError:  # Without Linux's /proc, only Open MPI's pseudo-terminal could mislead.
        return None if "OMPI_COMM_WORLD_RANK" in os.environ else own


def terminal_columns(device: Path) -> int | None:
    """Return a terminal's present width, if it tells."""
    try:
        descriptor = os.open(device, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            return os.get_terminal_size(descriptor).columns or None
        finally:
            os.close(descriptor)
    except OSError:
        return None


def _launchers_terminal(output: os.stat_result, own: Path | None) -> Path | None:
    """Follow our output up through our ancestors. If no launcher takes it, the answer is `own`."""
    if not (own or stat.S_ISFIFO(output.st_mode) or stat.S_ISSOCK(output.st_mode)):
        return None
    # Wrappers such as `time` share our output. The first ancestor that does not is its reader.
    process = os.getppid()
    while not _name(process).startswith(_LAUNCHERS + _DAEMONS):
        if not os.path.samestat(_output(process).stat(), output):
            return own
        process = _parent(process)
    while _name(process).startswith(_DAEMONS):
        process = _parent(process)
    if not _name(process).startswith(_LAUNCHERS):
        return None
    device = _output(process).readlink()
    return device if str(device).startswith(("/dev/pts/", "/dev/tty")) else None


def _name(process: int) -> str:
    return Path(f"/proc/{process}/comm").read_text(errors="replace")


def _output(process: int) -> Path:
    return Path(f"/proc/{process}/fd/1")


def _parent(process: int) -> int:
    after_name = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2]
    return int(after_name.split()[1])
