"""Starting MPI when a launcher started us, and checking that the two belong together."""

import atexit
import os
import sys
from pathlib import Path

from hpcweno.errors import InputError
from hpcweno.parallel.team import Ranks, Team

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = (
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "PMI_ID",
    "PMIX_RANK",
    "MV2_COMM_WORLD_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
)
# Launchers that do not give the number of all tasks may give the number on this node.
_SIZES_ON_NODE = ("MPI_LOCALNRANKS", "PALS_LOCAL_SIZE")
_INSTALL = (
    "On a cluster, load the site's MPI module. On your own machine, `pip install mpich` brings "
    "a library and its mpirun"
)

_started: Team | None = None


def _first_number(*names: str) -> int | None:
    numbers = (os.environ.get(name, "") for name in names)
    return next((int(number) for number in numbers if number.isdecimal()), None)


def _launched_tasks() -> int | None:
    """Return how many processes the launcher started; None if it does not say."""
    if tasks := _first_number(*_SIZES):
        return tasks
    # An mpirun inside a SLURM job starts its daemons with srun, whose count is not that of ranks.
    if "PMI_ID" in os.environ:
        return None
    # Not SLURM_NTASKS: a batch script has it too, and is a single process.
    if (tasks := _first_number("SLURM_STEP_NUM_TASKS")) and not _typed_into_srun_shell():
        return tasks
    return 1 if _first_number(*_RANKS) is None else None


def _typed_into_srun_shell() -> bool:
    """Tell whether our step is a shell from `srun --pty`, whose other tasks are idle.

    Steps that are started from that shell inherit SLURM_PTY_PORT, but not its terminal.
    """
    task = _first_number("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or _first_number("SLURM_PROCID") or task == os.getpid():
        return False
    try:
        return Path(f"/proc/{task}/fd/0").readlink().is_relative_to("/dev/pts")
    except OSError:  # The shell has ended, and left us running.
        return True


def launcher_rank() -> int:
    """Return this process's number according to its launcher, without starting MPI."""
    return 0 if _launched_tasks() == 1 else _first_number(*_RANKS, "SLURM_PROCID") or 0


def started_world() -> Team | None:
    """Return the team of all ranks if `world` has started MPI."""
    return _started


def world(always_mpi: bool = False) -> Team:
    """Return the team of all ranks.

    A lone process loads no MPI library, unless `always_mpi` is set or the program has started
    MPI itself.
    """
    global _started
    if _started is None:
        tasks, loaded = _launched_tasks(), sys.modules.get("mpi4py.MPI")
        if always_mpi or tasks != 1 or (loaded and loaded.Is_initialized()):
            _started = _start_mpi(tasks)
    return _started or Team()


def _start_mpi(tasks: int | None) -> Team:
    import mpi4py

    # Only the main thread calls MPI. Asked for more, Open MPI drops a UCX built without threads.
    mpi4py.rc.thread_level = "funneled"
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"several ranks need an MPI library ({reason}). {_INSTALL}") from None
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
        atexit.register(MPI.Finalize)
    size = MPI.COMM_WORLD.size
    fewest = tasks or max(_first_number(*_SIZES_ON_NODE) or 1, launcher_rank() + 1)
    if fewest > size:
        raise InputError(
            f"the launcher started {tasks or f'at least {fewest}'} tasks, but MPI sees {size}: the "
            f"launcher does not belong to the MPI library in use ({describe_mpi()}), and each task "
            "would repeat the whole run. Use that library's own mpirun; with SLURM, "
            "`srun --mpi=pmix` for Open MPI or `srun --mpi=pmi2` for MPICH"
        )
    return Team(MPI.COMM_WORLD)


def team_of(ranks: Ranks) -> Team:
    return ranks if isinstance(ranks, Team) else world() if ranks is None else Team(ranks)


def describe_mpi() -> str:
    """Return the MPI library's name and version, or why there is none. MPI is not started."""
    import mpi4py

    mpi4py.rc.initialize = False
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return f"none found, so one rank only. {_INSTALL}"
    finally:
        mpi4py.rc.initialize = True
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"
