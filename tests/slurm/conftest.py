import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hpcweno.files import names
from hpcweno.parallel import describe_mpi

JOBS = Path(__file__).parents[2] / "jobs"
NODE = Path(__file__).with_name("node.sh")


def slurm(*command, **options):
    return subprocess.run(
        command, check=True, capture_output=True, text=True, timeout=180, **options
    ).stdout.strip()


class Cluster:
    """The nodes of with-slurm.sh, for a test to disturb."""

    def __init__(self):
        self.dead = []

    def command(self, *words, **options):
        return slurm(*words, **options)

    def signal_first_rank(self, folder, name):
        node, process, _ = (folder / names.LOCK).read_text().split()
        slurm(NODE, "run", node, "kill", f"-{name}", process)

    def kill_ranks_on(self, node):
        processes = slurm(NODE, "run", node, "ps", "-e", "-o", "pid=,comm=").splitlines()
        ranks = [line.split()[0] for line in processes if line.split()[1] == "hpcweno"]
        slurm(NODE, "run", node, "kill", "-KILL", *ranks)

    def kill(self, node):
        """Kill every process of a node at once, SLURM's included."""
        slurm(NODE, "kill", node)
        self.dead.append(node)

    def mark_down(self, node):
        """Do now what SLURM does after SlurmdTimeout, five minutes."""
        slurm("scontrol", "update", f"nodename={node}", "state=down", "reason=Not responding")

    def repair(self):
        for node in self.dead:
            slurm(NODE, "start", node)
        while self.dead and slurm("sinfo", "-h", "--partition=test", "--format=%t") != "idle":
            time.sleep(0.5)


class Job:
    """A script of jobs/, submitted from `folder`."""

    def __init__(self, folder, script, arguments, options, environment):
        self.folder = folder
        if not any(option.startswith("--ntasks") for option in options):
            options = ["--ntasks=2", *options]
        command = ["sbatch", "--parsable", *options, JOBS / script, *arguments]
        self.id = slurm(*command, cwd=folder, env=environment)

    @property
    def log(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("slurm-*.out")))

    def is_queued(self):
        return bool(slurm("squeue", "--noheader", f"--jobs={self.id}"))

    def wait_for(self, condition):
        """Poll until it holds, or the job has ended. pytest's time-out bounds the wait."""
        for poll in itertools.count(1):
            ended = poll % 200 == 0 and not self.is_queued()
            if condition():
                return
            assert not ended, self.log
            time.sleep(0.005)

    def wait_for_a_snapshot(self, folder):
        """Wait until the run has moved on from where it is now."""
        written = len(list(folder.glob("snapshot-*.h5")))
        self.wait_for((folder / names.snapshot_name(written + 1)).exists)

    def finish(self):
        """Wait until it has left the queue; give each task's exit status and restarts."""
        while self.is_queued():
            time.sleep(0.5)
        print(self.log)
        tasks = slurm("scontrol", "--oneliner", "show", "job", self.id).splitlines()
        records = [dict(word.partition("=")[::2] for word in task.split()) for task in tasks]
        return [(int(task["ExitCode"].split(":")[0]), int(task["Restarts"])) for task in records]

    def warn_now(self):
        slurm("scancel", "--batch", "--signal=USR1", self.id)

    def cancel(self):
        slurm("scancel", self.id)


@pytest.fixture
def cluster():
    if not os.environ.get("HPCWENO_TEST_SLURM"):
        pytest.skip("needs its own SLURM: tests/slurm/with-slurm.sh pytest tests/slurm")
    nodes = Cluster()
    yield nodes
    nodes.repair()


@pytest.fixture
def submit(cluster, tmp_path):
    interface = "pmix" if "Open MPI" in describe_mpi() else "pmi2"
    site = {
        "HPCWENO_VENV": sys.prefix,
        "HPCWENO_LAUNCHER": f"srun --mpi={interface}",
        "OMPI_MCA_mpi_yield_when_idle": "1",  # the nodes claim more cores than there are
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "self,vader,tcp",  # so only TCP leads from one node to another
    }
    jobs = []

    def start(script, *arguments, options=(), **settings):
        jobs.append(Job(tmp_path, script, arguments, options, os.environ | site | settings))
        return jobs[-1]

    yield start
    for job in jobs:
        subprocess.run(["scancel", "--quiet", job.id], check=False, timeout=60)
