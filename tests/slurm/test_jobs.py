"""The scripts of jobs/, through sbatch on a real SLURM."""

import csv
import os
import signal

import pytest

from hpcweno import open_run
from hpcweno.files import names

SMALL = ["--set", "grid.cells=[24, 24]", "--set", "time.end=0.2"]
ENDLESS = ["--set", "grid.cells=[64, 64]", "--set", "time.end=1000", "--set", "output.interval=1"]


def is_picture(path):
    return path.read_bytes().startswith((b"\x89PNG", b"GIF8"))


@pytest.mark.parametrize("name", ["kh256", "kh512", "riemann3", "riemann12"])
def test_job_finishes_and_plots(name, submit, tmp_path):
    job = submit(f"{name}.sbatch", *SMALL)
    assert job.finish() == [(0, 0)]
    assert "2 ranks" in job.log
    folder = tmp_path / "output" / name
    run = open_run(folder)
    assert (run.case.name, run.times[-1], run[-1]["density"].shape) == (name, 0.2, (24, 24))
    assert is_picture(folder / "final.png")
    assert is_picture(folder / "history.png")
    assert (folder / "film.gif").exists() == name.startswith("kh")


def test_own_case_with_its_own_folder(submit, cli, tmp_path):
    text = cli("cases", "sod").stdout + '[output]\ndirectory = "my results"\nmode = "per-rank"\n'
    (tmp_path / "my tube.toml").write_text(text)
    assert submit("case.sbatch", "my tube.toml").finish() == [(0, 0)]
    assert is_picture(tmp_path / "my results/final.png")


def test_array_compares_the_reconstructions(submit, tmp_path):
    assert submit("reconstructions.sbatch", *SMALL).finish() == [(0, 0)] * 4
    study = tmp_path / "output/riemann12/reconstructions"
    for name in ("eno3", "sp-weno", "sp-wenoc", "dsp-weno"):
        assert open_run(study / name).case.scheme.reconstruction == name
    assert is_picture(study / "comparison.png")


def test_scaling_study(submit, tmp_path):
    job = submit("scaling.sbatch", "--set", "grid.cells=[48, 48]", options=["--ntasks=3"])
    assert job.finish() == [(0, 0)]
    with (tmp_path / "output/kh512/scaling/scaling.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["study"], int(row["ranks"]), int(row["cells"])) for row in rows] == [
        *[("strong", ranks, 48 * 48) for ranks in (1, 2, 3)],
        *[("weak", ranks, side**2) for ranks, side in [(1, 28), (2, 39), (3, 48)]],
    ]
    assert all(float(row["cell_steps_per_second"]) > 0 for row in rows)
    assert is_picture(tmp_path / "output/kh512/scaling/scaling.png")


@pytest.mark.timeout(600)  # SLURM looks at its time limits only twice a minute
def test_slurms_warnings_lead_to_the_bits_of_an_unbroken_run(submit, cli, tmp_path):
    case = ["--set", "grid.cells=[96, 96]", "--set", "time.end=2"]
    job = submit("kh256.sbatch", *case, options=["--time=1", "--signal=B:USR1@10"])
    folder = tmp_path / "output/kh256"
    for warnings in (1, 2):
        # However fast the machine, the run must meet the warning: hold it once it has moved on.
        written = len(list(folder.glob("snapshot-*.h5")))
        job.wait_for((folder / names.snapshot_name(written + 1)).exists)
        first_rank = int((folder / names.LOCK).read_text().split()[1])
        os.kill(first_rank, signal.SIGSTOP)
        job.wait_for(lambda count=warnings: job.log.count("SLURM warns") == count)
        os.kill(first_rank, signal.SIGCONT)
        job.wait_for(lambda count=warnings: job.log.count("back to the queue") == count)
    [(status, restarts)] = job.finish()
    assert status == 0
    assert restarts >= 2
    assert is_picture(folder / "film.gif")

    assert cli("run", "kh256", *case, "--output", "unbroken").returncode == 0
    broken, unbroken = open_run(folder), open_run(tmp_path / "unbroken")
    assert list(broken.times) == list(unbroken.times)
    assert list(broken.history["step"]) == list(unbroken.history["step"])
    for number in range(len(unbroken)):
        for field in unbroken.case.fields:
            assert broken[number][field].tobytes() == unbroken[number][field].tobytes()


def test_a_task_of_an_array_requeues_itself_under_mpirun_up_to_the_limit(submit, tmp_path):
    settings = {"HPCWENO_LAUNCHER": "mpirun", "HPCWENO_MAX_REQUEUES": "1"}
    job = submit("reconstructions.sbatch", "kh256", *ENDLESS, options=["--array=1"], **settings)
    folder = tmp_path / "output/kh256/reconstructions/sp-weno"
    for _ in range(2):
        requeues = job.log.count("job: back")
        written = len(list(folder.glob("snapshot-*.h5")))
        job.wait_for((folder / names.snapshot_name(written + 1)).exists)
        job.warn_now()
        job.wait_for(lambda seen=requeues: job.log.count("job: back") > seen or "again" in job.log)
    assert job.finish() == [(75, 1)]
    assert "HPCWENO_MAX_REQUEUES" in job.log


def test_a_cancelled_job_leaves_a_checkpoint_and_stays_cancelled(submit, tmp_path):
    job = submit("kh256.sbatch", *ENDLESS)
    job.wait_for((tmp_path / "output/kh256/snapshot-00001.h5").exists)
    job.cancel()
    [(_, restarts)] = job.finish()
    assert restarts == 0
    assert "Stopped by SIGTERM" in job.log
    assert (tmp_path / "output/kh256/checkpoint.h5").exists()


def test_a_job_without_progress_is_not_requeued(submit, tmp_path):
    stuck = tmp_path / "stuck-launcher"
    stuck.write_text("#!/bin/sh\necho launching\nexec sleep 600\n")
    stuck.chmod(0o755)
    job = submit("kh256.sbatch", HPCWENO_LAUNCHER=str(stuck))
    job.wait_for(lambda: "launching" in job.log)
    job.warn_now()
    assert job.finish() == [(75, 0)]
    assert "no progress" in job.log


@pytest.mark.parametrize(
    ("arguments", "settings", "status", "cause"),
    [
        (["sod", "--set", "time.clf=1"], {}, 2, "time.cfl"),
        (["sod", "--overwrite"], {}, 2, "--overwrite"),
        (["sod"], {"HPCWENO_VENV": "/nowhere"}, 2, "not installed in /nowhere"),
        (["leblanc", "--set", "scheme.positivity=false", "--set", "time.cfl=3"], {}, 1, "status 1"),
    ],
)
def test_a_failure_ends_the_job(arguments, settings, status, cause, submit):
    job = submit("case.sbatch", *arguments, **settings)
    assert job.finish() == [(status, 0)]
    assert cause in job.log
