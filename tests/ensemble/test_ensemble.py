"""Members, sweeps and their statistics."""

import csv
import gc
import json
import sys
import tracemalloc

import numpy as np
import pytest
from ensembles import BREAKS, TUBE, assert_statistics_of, run, statistics_bits, table
from running import assert_same_run, contents

from hpcweno import InputError, RunError, load_case, open_run
from hpcweno.cli.main import main
from hpcweno.ensemble import Ensemble, run_ensemble
from hpcweno.files import disk
from hpcweno.run import run_case
from hpcweno.run.progress import Progress


@pytest.mark.parametrize(
    "changes", [{}, {"output.mode": "per-rank"}, {"output.precision": "single"}]
)
def test_mean_and_variance_are_numpys(tmp_path, changes):
    summary = run(tmp_path, 5, changes=changes)
    assert summary.averaged == 5
    assert_statistics_of(tmp_path, range(5))
    assert open_run(tmp_path / "variance")[-1]["density"].min() > 0


def test_a_small_variance_beside_a_large_mean_is_not_lost(tmp_path):
    run(tmp_path, 4, changes={"initial.density": "1e9 + 1e-3 * random(1)", "time.end": 0.01})
    offsets = [open_run(tmp_path / f"member-000{n}")[0]["density"][0] - 1e9 for n in range(4)]
    variance = open_run(tmp_path / "variance")[0]["density"][0]
    assert variance == pytest.approx(np.var(offsets, ddof=1), rel=1e-3)


def test_members_are_ordinary_runs_and_the_first_is_the_plain_run(tmp_path):
    run(tmp_path / "all", 3)
    assert_same_run(tmp_path / "all/member-0000", run_case(load_case(TUBE), tmp_path / "0").folder)
    again = run_case(load_case(tmp_path / "all/member-0002/case.toml"), tmp_path / "2")
    assert_same_run(tmp_path / "all/member-0002", again.folder)


def test_statistics_only_gives_the_same_bits_and_never_holds_many_members(tmp_path, monkeypatch):
    run(tmp_path / "all", 9)
    held, publish = [], disk.publish

    def counting(partial, path):
        held.append(len(list(tmp_path.glob("few/member-*/snapshot-00000.h5"))))
        publish(partial, path)

    monkeypatch.setattr(disk, "publish", counting)
    run(tmp_path / "few", 9, statistics_only=True)
    assert max(held) == 4
    assert statistics_bits(tmp_path / "few") == statistics_bits(tmp_path / "all")
    assert not list(tmp_path.glob("few/member-*/*.h5"))
    assert (tmp_path / "few/member-0008/history.csv").exists()


def test_a_sweep_runs_every_combination(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    varied = ["--vary", "grid.cells=[8, 6],[12,6]", "--vary", "scheme.reconstruction=eno3,sp-weno"]
    assert main(["ensemble", "kh-random", "--set", "time.end=0.01", "--members", "2", *varied]) == 0
    folder = tmp_path / "output/kh-random"
    with (folder / "members.csv").open() as file:
        rows = [row[:4] for row in csv.reader(file)]
    grids = {"[8, 6]": (8, 6), "[12,6]": (12, 6)}
    expected = [(grid, scheme) for grid in grids for scheme in ("eno3", "sp-weno")] * 2
    assert rows[0] == ["member", "grid.cells", "scheme.reconstruction", "status"]
    assert rows[1:] == [[str(n), *values, "finished"] for n, values in enumerate(expected)]
    for number, (grid, scheme) in enumerate(expected):
        case = open_run(folder / f"member-{number:04d}").case
        assert (case.grid.cells, case.scheme.reconstruction) == (grids[grid], scheme)
    assert not (folder / "mean").exists()
    assert "no statistics" in capsys.readouterr().out


def test_members_that_end_at_different_times_have_no_statistics(tmp_path):
    assert run(tmp_path / "a", 2, changes={"time.max_steps": 1}).averaged == 0
    assert not (tmp_path / "a/mean").exists()
    with pytest.raises(RunError, match="different times"):
        run(tmp_path / "b", 2, changes={"time.max_steps": 1}, statistics_only=True)
    assert len(open_run(tmp_path / "b/member-0001")) == 2


@pytest.mark.parametrize("statistics_only", [False, True])
def test_failed_members_are_recorded_and_left_out(tmp_path, statistics_only):
    run(tmp_path / "sound", 6)
    summary = run(tmp_path / "a", 6, changes=BREAKS, statistics_only=statistics_only)
    rows = table(tmp_path / "a")
    assert [row["status"] for row in rows] == [
        "failed",
        *["finished", "finished", "failed"],
        *["finished"] * 2,
    ]
    assert "pressure" in rows[0]["message"]
    assert "last-good.h5" in rows[3]["message"]
    assert (tmp_path / "a/member-0003/last-good.h5").exists()
    assert summary.averaged == 4
    assert_statistics_of(tmp_path / "a", [1, 2, 4, 5], members_in=tmp_path / "sound")


def test_the_status_says_that_a_member_failed_and_the_statistics_can_be_drawn(cli, tmp_path):
    command = ["ensemble", "sod", "--set", "grid.cells=16", "--quiet"]
    command += ["--vary", "initial.pressure=1,-1,2"]
    result = cli(*command)
    assert result.returncode == 1, result.stderr
    assert "2 finished, 1 failed" in result.stdout
    facts = json.loads(cli("info", "output/sod", "--json").stdout)
    assert (facts["members_finished"], facts["members_failed"], facts["finished"]) == (2, 1, True)
    both = [str(tmp_path / "output/sod" / kind) for kind in ("mean", "variance")]
    assert main(["plot", *both, "--output", str(tmp_path / "both.png")]) == 0


def test_one_survivor_has_no_variance(tmp_path):
    run(tmp_path, 2, changes=BREAKS)
    assert np.isnan(open_run(tmp_path / "variance")[-1]["density"]).all()
    run(tmp_path, 3, changes=BREAKS, restart=True)
    assert_statistics_of(tmp_path, [1, 2])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "needs --members N"),
        (["--members", "0"], "not a whole number of 1 or more"),
        (["--vary", "time.cfl"], "KEY=A,B,C"),
        (["--vary", "time.cfl=0.1,,0.2"], "KEY=A,B,C"),
        (["--vary", "time.cfl=0.1", "--vary", "time.cfl=0.2"], "twice"),
        (["--vary", "time.clf=0.1,0.2"], "time.cfl"),
        (["--vary", "time.cfl=0.1,-1"], "Member 1 (time.cfl=-1)"),
        (["--vary", "output.directory=a,b"], "cannot be varied"),
        (["--vary", "grid.cells=8,16", "--statistics-only"], "would keep nothing"),
        (["--members", "2", "--set", "member=3"], "member=unset"),
        (["--members", "2", "--set", "initial.pressure=-1 - x"], "Member 0"),
        (["--members", "2", "--ranks-per-member", "2"], "does not divide"),
    ],
)
def test_bad_input_is_refused_and_nothing_written(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["ensemble", "sod", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_ensemble_that_the_disk_cannot_hold_is_refused_unless_it_keeps_little(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(disk, "free_bytes", lambda path: 300_000)
    with pytest.raises(RunError, match="--statistics-only"):
        run(tmp_path / "a", 12)
    assert not list(tmp_path.iterdir())
    assert run(tmp_path / "a", 12, statistics_only=True).averaged == 12


@pytest.mark.parametrize("name", ["members.csv", "mean", "member-0001", "ensemble.toml"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        run(tmp_path, 2, overwrite=True)
    assert list(contents(tmp_path).values()) == [b"mine"]


def test_an_ensembles_folder_is_not_taken_for_a_run(tmp_path):
    run(tmp_path, 1)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="holds an ensemble"):
        run_case(load_case(TUBE), tmp_path, overwrite=True)
    with pytest.raises(InputError, match="mean, variance"):
        open_run(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "warns"),
    [
        (["--members=2", "--set=description=one member"], True),
        (["--members=2", "--set=initial.density=2 + noise(1)"], False),
        (["--members=2", "--vary=initial.density=1 + member"], False),
        (["--members=2", "--set=equation.gamma=1.4 + random(1) / 9"], False),
        (["--vary=time.cfl=0.3"], False),
    ],
)
def test_members_that_cannot_differ_are_warned_of(tmp_path, capsys, arguments, warns):
    small = ["--set=grid.cells=8", "--set=time.end=0.01", "--quiet", f"--output={tmp_path}"]
    assert main(["ensemble", "sod", *small, *arguments]) == 0
    assert ("only repeat the same run" in capsys.readouterr().out) == warns


def test_overwriting_leaves_nothing_of_the_old_ensemble_but_a_users_files(tmp_path):
    run(tmp_path / "a", 4)
    (tmp_path / "a/member-0003/notes.txt").write_text("mine")
    before = contents(tmp_path / "a")
    with pytest.raises(InputError, match="already holds an ensemble"):
        run(tmp_path / "a", 2)
    with pytest.raises(InputError, match="pressure"):
        run(tmp_path / "a", 2, changes={"initial.pressure": "-1 - x"}, overwrite=True)
    assert contents(tmp_path / "a") == before
    run(tmp_path / "a", 2, changes={"time.end": 0.02}, overwrite=True)
    run(tmp_path / "b", 2, changes={"time.end": 0.02})
    (tmp_path / "a/member-0003/notes.txt").unlink()
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.slow
def test_a_member_leaves_nothing_in_memory_but_its_row(tmp_path):
    case, held = load_case(TUBE, {"grid.cells": 8192, "time.end": 1e-6}), []
    ignored = [tracemalloc.Filter(False, "*/pathlib*")]

    class Weighing(Progress):
        def close(self):
            # Python's own cache of attribute names fills slowly, up to 4,096 of them.
            sys._clear_type_cache()
            gc.collect()
            # And pathlib interns names, whose table may be allotted anew at any time.
            traces = tracemalloc.take_snapshot().filter_traces(ignored).traces
            held.append(sum(trace.size for trace in traces))

    tracemalloc.start()
    for number, members in enumerate([2, 4, 12]):  # The first fills the caches.
        ensemble = Ensemble(case, members, statistics_only=True)
        run_ensemble(ensemble, tmp_path / str(number), progress=Weighing())
    tracemalloc.stop()
    assert (held[2] - held[1]) / 8 < 8192  # One field of a member is 65,536 bytes.


def test_kh_random_is_the_published_problem():
    case, x = load_case("kh-random"), np.arange(128)
    shifts = []
    for member in range(3):
        ours = case.with_overrides({"member": member})
        for name, middle in ("lower", 0.25), ("upper", 0.75):
            shifts.append(ours.evaluate(ours.parameters[name], [x, [0]])[0] - middle)
            amplitudes = 2 * np.abs(np.fft.rfft(shifts[-1])) / len(x)
            assert amplitudes[1:11].sum() == pytest.approx(0.01, rel=1e-9)
            assert amplitudes[1:11].min() > 1e-9 > amplitudes[[0, *range(11, 65)]].max()
    assert len({shift.round(9).tobytes() for shift in shifts}) == 6
    density, velocity = (
        case.evaluate(case.initial.formulas[name], [x, [30, 34, 94, 98]])
        for name in ("density", "velocity_x")
    )
    assert (density.T == [1, 2, 2, 1]).all()
    assert (velocity.T == [0.5, -0.5, -0.5, 0.5]).all()


def test_kh_random_keeps_waves_that_are_smaller_than_a_cell():
    case, cells = load_case("kh-random", {"grid.cells": [32, 32]}), [np.arange(32)] * 2
    lower, upper = (case.evaluate(case.parameters[name], cells)[0] for name in ("lower", "upper"))
    density, velocity = (
        case.evaluate(case.initial.formulas[name], cells) for name in ("density", "velocity_x")
    )
    band = upper - lower
    np.testing.assert_allclose(density.mean(axis=0), 2 * band + (1 - band), atol=1e-14)
    np.testing.assert_allclose((density * velocity).mean(axis=0), 0.5 - 1.5 * band, atol=1e-14)
