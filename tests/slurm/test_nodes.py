"""The main job on two nodes that have their own host names, with MPI over TCP between them."""

import pty
import re
import subprocess
import sys

import pytest
from running import assert_same_run, settings

from hpcweno import load_case
from hpcweno.parallel import Team, describe_mpi
from hpcweno.run import run_case

pytestmark = pytest.mark.timeout(600)
CASE = {"grid.cells": [96, 64], "output.interval": 2, "output.checkpoint_minutes": 0.002}
TWO_NODES = ["--nodes=2", "--ntasks=2"]


@pytest.fixture(scope="module")
def on_one_rank(tmp_path_factory):
    """A function, so that a test that is skipped runs nothing."""
    folder = tmp_path_factory.mktemp("one-rank")
    return lambda: run_case(load_case("kh512", CASE), folder, team=Team(), restart=True).folder


def nodes_used(job):
    return re.findall(r"tasks on (\S+),", job.log)


@pytest.mark.parametrize("settings_of_site", [{}, {"HPCWENO_LAUNCHER": "mpirun"}])
def test_two_nodes_give_the_bits_of_one_rank(submit, on_one_rank, tmp_path, settings_of_site):
    job = submit("kh512.sbatch", *settings(CASE), options=TWO_NODES, **settings_of_site)
    assert job.finish() == [(0, 0)]
    assert nodes_used(job) == ["node[1-2]"]
    assert "2 ranks" in job.log
    assert "\r" not in job.log
    assert_same_run(tmp_path / "output/kh512", on_one_rank())


@pytest.fixture
def hold(submit, cluster, tmp_path):
    """Start a job, and stop its rank 0 after the first checkpoint, so that it cannot finish."""

    def start(**site):
        job = submit("kh512.sbatch", *settings(CASE), options=TWO_NODES, **site)
        job.wait_for((tmp_path / "output/kh512/checkpoint.h5").exists)
        cluster.signal_first_rank(tmp_path / "output/kh512", "STOP")
        return job

    return start


def assert_went_on_to_the_same_bits(job, expected):
    assert job.finish() == [(0, 1)]
    assert "Going on from step" in job.log
    assert_same_run(job.folder / "output/kh512", expected)


def test_the_node_that_holds_the_lock_dies(hold, cluster, on_one_rank, tmp_path):
    job = hold()
    cluster.kill("node1")
    assert (tmp_path / "output/kh512/.hpcweno-lock").read_text().startswith("node1 ")
    cluster.mark_down("node1")
    assert_went_on_to_the_same_bits(job, on_one_rank())
    assert nodes_used(job) == ["node[1-2]", "node[2-3]"]


def test_a_launcher_notices_a_dead_node_long_before_slurm(hold, cluster, on_one_rank):
    job = hold(HPCWENO_LAUNCHER="mpirun")
    cluster.kill("node2")
    job.wait_for(lambda: "back to the queue" in job.log)
    assert "a node does not answer" in job.log
    cluster.mark_down("node2")
    assert_went_on_to_the_same_bits(job, on_one_rank())
    assert nodes_used(job) == ["node[1-2]", "node[1,3]"]


def test_the_ranks_of_one_node_are_killed(hold, cluster, on_one_rank):
    job = hold(SLURM_WAIT="2")
    cluster.kill_ranks_on("node1")
    assert_went_on_to_the_same_bits(job, on_one_rank())


def test_from_an_interactive_shell_one_process_runs_alone_and_srun_together(cluster, tmp_path):
    interface = "pmix" if "Open MPI" in describe_mpi() else "pmi2"
    run = f"{sys.executable} -m hpcweno run sod --set time.max_steps=1"
    typed = "test -t 0 || exit 0; "  # as a shell does in the tasks that have no terminal
    typed += f"{run} --output a > a.log; srun --overlap --mpi={interface} {run} > b.log; "
    typed += f"! srun --overlap --mpi=none {run} --output c 2> c.log"
    _, terminal = pty.openpty()
    shell = ["srun", *TWO_NODES, "--pty", "bash", "-c", typed]
    subprocess.run(shell, cwd=tmp_path, stdin=terminal, stdout=terminal, check=True, timeout=120)
    assert re.findall(r"(\d+) rank", (tmp_path / "a.log").read_text()) == ["1"]
    assert re.findall(r"(\d+) rank", (tmp_path / "b.log").read_text()) == ["2"]
    # Open MPI refuses such a launch itself, before hpcweno can.
    refusal = 'direct launched using "srun"' if interface == "pmix" else "but MPI sees 1"
    assert refusal in (tmp_path / "c.log").read_text()
    assert not (tmp_path / "c").exists()
