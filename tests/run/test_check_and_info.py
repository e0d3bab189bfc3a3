import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from running import assert_refused, contents

from hpcweno import load_case, open_run
from hpcweno.cli.main import main
from hpcweno.observers import RemainingRun
from hpcweno.run import estimates
from hpcweno.solver import memory

STORED = Path(__file__).parents[1] / "data" / "format-1"


@pytest.fixture
def info(capsys):
    def describe(*path):
        assert main(["info", *map(str, path), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return describe


def test_check_prints_the_plan_and_writes_nothing(cli, tmp_path):
    result = cli("check", "kh512", "--ranks", "64")
    assert "64 as 8 x 8, in blocks of 64 x 64" in result.stdout, result.stderr
    assert "31 of 8.4" in result.stdout  # 512 x 512 x 4 doubles are 8.39 MB.
    assert re.search(r"memory +\d", result.stdout)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("end", "steps"),
    [(1e9, r"about \d,\d00,000,000,000, at"), (1e200, "over 1,000,000,000,000,000, at")],
)
def test_check_writes_large_numbers_for_people(capsys, end, steps):
    assert main(["check", "sod", f"--set=time.end={end}", "--set=output.interval=unset"]) == 0
    report = capsys.readouterr().out
    assert re.search(f"steps +{steps}", report), report
    assert "e+" not in report


def test_check_and_run_give_the_same_memory_in_the_same_unit(capsys, tmp_path):
    huge = ["sod", "--set=grid.cells=1e9", "--set=time.max_steps=1"]
    assert main(["check", *huge]) == 0
    planned = re.search(r"memory +([\d.]+) GB", capsys.readouterr().out)[1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "_node_memory", lambda: 10**9)
        assert main(["run", *huge, f"--output={tmp_path}"]) == 2
    needed = re.search(r"need ([\d.]+) GB", capsys.readouterr().err)[1]
    assert float(needed) == pytest.approx(float(planned), rel=0.01)


def test_check_refuses_what_run_would(cli, shear):
    assert_refused(cli("check", shear, "--ranks", "500"), 2, "shared by 500 ranks")
    assert_refused(cli("check", shear, "--set", "initial.density=y"), 2, "density = -0.46")


def test_estimates_are_near_what_a_run_does(shear, run_here):
    larger = {"grid.cells": [60, 50], "output.precision": "single"}
    case, run = load_case(shear, larger), open_run(run_here("out", larger))
    sizes = {path.name: len(data) for path, data in contents(run.path).items()}
    steps = estimates.estimate_steps(case)
    assert steps == pytest.approx(run[-1].step, rel=0.2)
    uses = {use.thing: use for use in estimates.disk_uses(RemainingRun(case, 1, steps))}
    assert uses["snapshot"].number == len(run)
    assert uses["snapshot"].each == pytest.approx(sizes["snapshot-00001.h5"], rel=0.1)
    assert uses["checkpoint"].size == pytest.approx(sizes["checkpoint.h5"], rel=0.1)
    assert uses["history row"].size == pytest.approx(sizes["history.csv"], rel=0.3)


def test_the_steps_of_a_huge_grid_come_from_a_coarse_one(monkeypatch):
    monkeypatch.setattr(estimates, "_LARGEST_TRIAL_CELLS", 100)
    case = load_case("advection-sine", {"grid.cells": 10**9, "grid.x": [0, 1], "time.end": 2})
    assert estimates.estimate_steps(case) == pytest.approx(2e9 / case.time.cfl)


def test_they_allow_for_diffusion(monkeypatch):
    case = load_case("sod", {"grid.cells": 3000, "viscosity.dynamic": 1e-3, "exact": None})
    tried_whole = estimates.estimate_steps(case)
    monkeypatch.setattr(estimates, "_LARGEST_TRIAL_CELLS", 100)
    assert estimates.estimate_steps(case) == pytest.approx(tried_whole, rel=0.3)


def test_info_follows_a_folder_from_empty_to_finished(info, run_here, tmp_path):
    assert (info(tmp_path)["checkpoint_step"], info(tmp_path)["finished"]) == (None, False)
    stopped = info(run_here("out", deadline=0.0))
    assert stopped["checkpoint_step"] == open_run(tmp_path / "out").history["step"][-1]
    assert not stopped["finished"]
    done = info(run_here("out", restart=True))
    assert (done["finished"], done["checkpoint_time"], done["snapshots"]) == (True, 0.2, 5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("single", {"snapshots": 2, "unmerged_snapshots": 0}),
        ("per-rank", {"snapshots": 2, "unmerged_snapshots": 2}),
        ("single/snapshot-00001.h5", {"time": 0.05}),
        ("single/checkpoint.h5", {"checkpoint_time": 0.05}),
        ("per-rank/snapshot-00001", {"time": 0.05}),
        ("per-rank/snapshot-00001/rank-00002.h5", {"rank": 2, "ranks": 3}),
        ("series.h5", {"snapshots": 2, "first_time": 0, "time": 0.05}),
    ],
)
def test_info_reads_every_form(info, name, expected):
    facts = info(STORED / name)
    assert facts["cells"] == [12, 9]
    assert {key: facts[key] for key in expected} == expected


def test_info_spells_out_escape_codes(run_here, capsys):
    folder = run_here("out", {"description": "é\x1b[2J\x9b\nfinished  yes"}, deadline=0.0)
    assert main(["info", str(folder)]) == 0
    assert "é\\x1b[2J\\x9b\\nfinished  yes\n" in capsys.readouterr().out


def test_info_describes_the_installation(info):
    facts = info()
    assert facts["hdf5"] == h5py.version.hdf5_version
    assert facts["vector_path"] in ("baseline", "avx2", "avx512")


def test_info_on_nothing_names_the_path(cli):
    assert_refused(cli("info", "nowhere"), 2, "nowhere")


def test_reading_and_merging_never_start_mpi(tmp_path):
    script = f"""
import sys
from hpcweno.cli.main import main
assert main(["info"]) == main(["info", {str(STORED / "per-rank")!r}]) == 0
assert main(["merge", {str(STORED / "per-rank")!r}, "--series", "all.h5"]) == 0
mpi = sys.modules.get("mpi4py.MPI")
assert not (mpi and mpi.Is_initialized())
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=60)
