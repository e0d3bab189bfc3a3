"""What goes wrong on clusters, on real ranks and through the command line."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from running import assert_refused, assert_same_run, settings

from hpcweno import load_case, open_run
from hpcweno.files.checkpoints import Checkpoint
from hpcweno.run import run_case

pytestmark = pytest.mark.parallel

CRASHING = {
    "grid.cells": 50,
    "initial.pressure": "where(x < 0.5, 1000, 0.01)",
    "scheme.reconstruction": "sp-weno",
    "scheme.positivity": "false",
}


@pytest.fixture
def small_disk(tmp_path):
    """Mount a tmpfs in a namespace of its own, which ends with the test, and give a way in."""
    holders = []

    def mount(options):
        point = tmp_path / "disk"
        point.mkdir()
        script = 'mount -t tmpfs -o "$0" tmpfs "$1" && echo mounted && read -r _'
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, options, point]
        if not shutil.which("unshare"):
            pytest.skip("needs unshare to mount a small disk")
        holders.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not holders[0].stdout.readline():
            pytest.skip("this user may not mount a tmpfs in a namespace")
        return Path(f"/proc/{holders[0].pid}/root{point}")

    yield mount
    for holder in holders:
        holder.communicate(timeout=30)


def squeeze(job, disk, leaving):
    """Take all but so many bytes of the disk behind a job's back, and say if the job has ended."""
    job.send(signal.SIGSTOP)
    with (disk / "filler").open("ab") as file, suppress(OSError):
        if (spare := shutil.disk_usage(disk).free - leaving) > 0:
            os.posix_fallocate(file.fileno(), file.tell(), spare)
    job.send(signal.SIGCONT)
    with suppress(subprocess.TimeoutExpired):
        job.process.wait(0.1)
    return job.process.returncode is not None


@pytest.mark.parametrize(
    ("victim", "overrides", "leaving"),
    [
        (r"snapshot-\d+\.h5", {"output.interval": 1e-3, "time.max_steps": 700}, 100_000),
        (r"checkpoint\.h5", {"output.checkpoint_minutes": 1e-9}, 100_000),
        (r"history\.csv", {}, 0),
        (r"slice-cut\.h5", {"sampling.slices.cut.y": 0, "time.max_steps": 20_000}, 100_000),
    ],
)
def test_a_disk_that_fills(endless, run_here, small_disk, victim, overrides, leaving):
    # Several ranks write through MPI-IO with the h5py wheel, and through mpio where h5py has it.
    disk, grid = small_disk("size=128m"), {"grid.cells": [71, 59]}
    plan = grid | {"output.interval": overrides.get("output.interval")}
    plan |= {key: value for key, value in overrides.items() if key.startswith("sampling")}
    folder = run_here(disk / "out", plan, deadline=0.0)
    (folder / "snapshots.xdmf").unlink()  # Its return shows that the restart is under way.
    with endless(folder, grid | overrides) as job:
        job.wait_for((folder / "snapshots.xdmf").exists)
        job.wait_for(lambda: squeeze(job, disk, leaving))
        result = job.finish()
    assert_refused(result, 1, "No space left on device")
    assert re.search(f"Cannot write .*out/{victim}", result.stderr), result.stderr
    assert not list(folder.glob(".*"))

    (disk / "filler").unlink()
    plan["time.end"] = Checkpoint(folder / "checkpoint.h5").time + 0.005
    assert_same_run(run_here(folder, plan, restart=True), run_here("unbroken", plan))


def test_a_quota_that_shows_only_in_the_collective_write(python, shear, small_disk):
    blind = """
import sys
from hpcweno.cli.main import main
from hpcweno.files import disk
disk.reserve, disk.free_bytes = lambda path: False, lambda path: float("inf")
sys.exit(main())
"""
    folder = small_disk("size=1m") / "out"
    result = python(
        "-c",
        blind,
        "run",
        shear,
        "--output",
        folder,
        "--set=grid.cells=[200, 100]",
        "--set=time.max_steps=1",
        ranks=2,
    )
    assert_refused(result, 1, "snapshot-00001.h5: the disk or your quota may be full")
    assert [snapshot["pressure"].mean() for snapshot in open_run(folder)] == [pytest.approx(2.5)]


def test_a_run_too_large_for_the_disk_is_refused_with_its_size(cli, shear, small_disk):
    folder = small_disk("size=1m") / "out"
    result = cli("run", shear, "--output", folder, "--set=grid.cells=[200, 100]", ranks=2)
    # Six files of 200 x 100 x 4 doubles make 3.84 MB, and a little for their headers.
    assert_refused(result, 1, "5 snapshots and a checkpoint need 3.9 MB", "1.04 MB free")
    assert not folder.exists()


def test_a_folder_that_cannot_be_written_is_found_at_once(cli, shear, small_disk):
    result = cli("run", shear, "--output", small_disk("ro"), "--set=time.end=1e4", ranks=2)
    assert_refused(result, 1, "Cannot write", "Read-only file system")


@pytest.mark.parametrize(
    ("overrides", "phrases"),
    [
        ({"output.interval": 1e-9}, ["200,000,001 snapshots", " TB"]),
        ({"grid.cells": [10**6, 10**6]}, ["B on this node"]),
        ({"initial.density": "where(x > 1.9, -1, 1)"}, ["density = -1", "x = 1.95"]),
        ({"time.ned": 1}, ["time.ned", "end"]),
    ],
)
def test_what_cannot_start_is_refused_and_leaves_nothing(cli, shear, tmp_path, overrides, phrases):
    result = cli("run", shear, *settings(overrides), ranks=2)
    assert_refused(result, 2, phrases[0])
    assert all(phrase in result.stderr for phrase in phrases), result.stderr
    assert not (tmp_path / "output").exists()


def test_negative_pressure_saves_the_last_good_state_and_spares_the_run(cli, tmp_path):
    command, folder = ["run", "sod", "--restart", *settings(CRASHING)], tmp_path / "output/sod"
    command += ["--set=time.cfl=0.05"]  # So that it gets some steps beyond the checkpoint.
    run_case(load_case("sod", CRASHING | {"time.end": 1e-6}), folder)
    checkpoint = (folder / "checkpoint.h5").read_bytes()

    result = cli(*command, ranks=2)
    assert_refused(result, 1, "last-good.h5", " at x = ", "scheme.positivity")
    run, last_good = open_run(folder), open_run(folder / "last-good.h5")[0]
    assert run.times.tolist() == [0, 1e-6]
    assert last_good.step == run.history["step"][-1] > run[-1].step
    assert last_good["pressure"].min() > 0
    assert (folder / "checkpoint.h5").read_bytes() == checkpoint

    run_case(load_case("sod", CRASHING | {"time.end": 2e-6}), folder, restart=True)
    run = open_run(folder)
    assert [snapshot.step for snapshot in run] == run.history["step"].tolist() == [0, 1, 2]
    assert not (folder / "last-good.h5").exists()


def test_a_step_that_shrinks_for_ever_stops_the_run(cli, tmp_path):
    (tmp_path / "runaway.toml").write_text(
        '[equation]\nkind = "burgers"\n[grid]\ncells = 16\nx = [0, 1]\n[initial]\nu = 1\n'
        '[boundary]\nx = [{u = "1 / (1 - t)"}, "outflow"]\n[time]\nend = 2\n'
    )
    result = cli("run", "runaway.toml", ranks=2)
    assert_refused(result, 1, "time step has shrunk", "last-good.h5")
    assert 0.9 < open_run(tmp_path / "output/runaway/last-good.h5")[0].time < 1


@pytest.fixture(scope="module")
def without_locks(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "shim.so"
    source = Path(__file__).parents[1] / "support/lockless.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    preload = {"LD_PRELOAD": str(library)}
    for call in ("flock", "lockf"):
        probe = f"import fcntl; fcntl.{call}(open('lockless', 'w'), fcntl.LOCK_EX)"
        result = subprocess.run(
            [sys.executable, "-c", probe],
            cwd=library.parent,
            env=os.environ | preload,
            capture_output=True,
        )
        assert b"OSError" in result.stderr
    return preload


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ordinary", "lockless"])
def test_a_second_job_is_refused_but_a_reader_and_a_restart_are_not(
    cli, endless, run_here, without_locks, tmp_path, name
):
    folder, command = tmp_path / name, ["run", "shear.toml", "--output", name]
    with endless(folder, env=without_locks) as job:
        job.wait_for((folder / "snapshots.xdmf").exists)
        second = cli(*command, "--overwrite", env=without_locks)
        assert_refused(second, 2, "Another job")
        assert int(re.search(r"process (\d+)", second.stderr)[1]) in job.ranks()
        job.send(signal.SIGSTOP)  # It keeps its files open, but leaves us the cores.
        assert "23 x 14" in cli("info", name, env=without_locks).stdout
        if name == "lockless":
            assert cli("plot", name, "--output", "now.png", env=without_locks).returncode == 0
    assert (folder / ".hpcweno-lock").exists()
    result = cli(*command, "--restart", ranks=2, env=without_locks)
    assert result.returncode == 0, result.stderr
    assert_same_run(folder, run_here("unbroken"))
