import pytest
from running import assert_refused, background

from hpcweno.parallel import describe_mpi

# mpi4py's own way of naming the library: here, one that does not exist.
NO_LIBRARY = {"MPI4PY_LIBMPI": "libnosuchmpi.so"}


def test_one_process_needs_no_mpi_library(cli):
    assert cli("run", "sod", env=NO_LIBRARY).returncode == 0
    assert "none found" in cli("info", env=NO_LIBRARY).stdout


def test_several_ranks_without_a_library_are_told_what_to_install(cli):
    assert_refused(cli("run", "sod", ranks=2, env=NO_LIBRARY), 2, "pip install mpich")


def test_a_launcher_that_mpi_does_not_know_is_refused(cli, tmp_path):
    result = cli("run", "sod", env={"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"})
    assert_refused(result, 2, "started 4 tasks, but MPI sees 1", "--mpi=pmi2")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_NTASKS": "64", "SLURM_PROCID": "0"},
        {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"},
    ],
)
def test_one_process_in_a_batch_script_or_a_shell_is_fine(cli, variables):
    assert cli("run", "sod", env=variables).returncode == 0


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ({"PMI_ID": "0", "MPI_LOCALNRANKS": "4"}, "at least 4"),
        ({"PMI_ID": "0", "MPI_LOCALNRANKS": "4", "SLURM_STEP_NUM_TASKS": "1"}, "at least 4"),
        ({"PALS_RANKID": "2"}, "at least 3"),
        # The first task of a step that was started from an interactive shell has no terminal.
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1", "SLURM_TASK_PID": "self"}, "4"),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1", "SLURM_PROCID": "3"}, "4"),
    ],
)
def test_separate_runs_do_not_start_unnoticed(python, variables, count):
    program = """
import os
from hpcweno.parallel import world
if "SLURM_TASK_PID" in os.environ:
    os.environ["SLURM_TASK_PID"] = str(os.getpid())
world()
"""
    assert f"started {count} tasks, but MPI sees 1" in python("-c", program, env=variables).stderr


@pytest.mark.parallel
def test_ranks_that_know_only_their_number_work_together(launcher, tmp_path):
    if "MPICH" not in describe_mpi():
        pytest.skip("-pmi-port is an option of MPICH's mpirun")
    mpirun, *rest = launcher(2)
    command = [mpirun, "-pmi-port", *rest, "-m", "hpcweno", "run", "sod"]
    with background(command, tmp_path) as job:
        result = job.finish()
    assert result.returncode == 0, result.stderr
    assert "2 ranks" in result.stdout


@pytest.mark.parallel
@pytest.mark.parametrize("before", ["", "describe_mpi()"])
def test_mpi_is_asked_for_no_more_threads_than_we_use(python, before):
    program = f"""
from hpcweno.parallel import describe_mpi, world
{before}
world(always_mpi=True)
from mpi4py import MPI
assert MPI.Query_thread() == MPI.THREAD_FUNNELED
"""
    result = python("-c", program)
    assert result.returncode == 0, result.stderr
