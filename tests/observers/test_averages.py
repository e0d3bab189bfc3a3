"""[averages] against NumPy, an exact solution, and itself across ranks, restarts and kills."""

import math
import time
import tomllib

import h5py
import numpy as np
import pytest
from averaged import (
    assert_close,
    assert_same_bits,
    plain_averages,
    run_with_plain_averages,
)
from running import SHEAR, background, contents

from hpcweno import InputError, SolverError, load_case, open_run, run_case
from hpcweno.cli.main import main

TABLE = {
    "mean": {"u": "velocity_x", "uu": "velocity_x^2", "spin": "vorticity^2 * sin(x - 9 * t)"},
    "maximum": {"peak": "pressure", "fastest": "mach * cos(y) * exp(t)"},
    "minimum": {"arrival": "where(abs(velocity_y) > 0.05, t, 9)"},
    "integral": {"impulse": "max(pressure - mean(pressure), 0)", "clock": 1},
}


def shear(overrides=None):
    return load_case(tomllib.loads(SHEAR) | {"averages": TABLE}, overrides)


@pytest.fixture
def half(tmp_path):
    return run_case(shear({"time.end": 0.1}), tmp_path / "out").folder


@pytest.mark.parametrize("start", [0, 2**-6, 0.0123])
def test_they_are_numpys_over_snapshots_of_every_step(tmp_path, start):
    steps = {"time.step": 2**-8, "output.interval": 2**-8, "time.end": 2**-5}
    case = shear(steps | {"averages.start": start})
    run = open_run(run_case(case, tmp_path).folder)
    assert [snapshot.step for snapshot in run] == list(range(9))
    expected = plain_averages(case, run.times, lambda formula: [each[formula] for each in run])
    assert_close(run.averages, expected)
    assert (run.averages.start, run.averages.time) == (start, 2**-5)


def test_unequal_steps_and_no_bit_of_the_flow(tmp_path):
    case = shear({"averages.start": 0.03})
    expected = run_with_plain_averages(case, tmp_path / "with")
    run = open_run(tmp_path / "with")
    assert_close(run.averages, expected)
    assert np.ptp(run.history["dt"][1:]) > 1e-3
    without = open_run(run_case(shear({"averages": None}), tmp_path / "without").folder)
    assert run[-1].step == without[-1].step
    assert all(run[-1][name].tobytes() == without[-1][name].tobytes() for name in run[-1])


def test_a_sine_passing_by(tmp_path):
    table = {"mean": {"level": "u", "uu": "u^2"}, "maximum": ["u"], "minimum": {"low": "u"}}
    wave = {"initial.u": "3 + sin(x)", "grid.x": [0, "2 * pi"], "exact": None, "grid.cells": 100}
    whole_period = {"time.end": "2 * pi + 1", "equation.velocity": 1, "averages.start": 1}
    case = load_case("advection-sine", wave | {"averages": table} | whole_period)
    averages = open_run(run_case(case, tmp_path).folder).averages
    for formula, value in {"level": 3, "uu - level^2": 0.5, "u": 4, "low": 2}.items():
        assert averages[formula] == pytest.approx(value, abs=2e-3), formula


def test_what_has_no_value_once_has_none(tmp_path):
    root = "sqrt(x - 1 + abs(t - 0.05) * 100)"
    table = {kind: {kind: f"density * {root}"} for kind in ("mean", "maximum", "minimum")}
    averages = open_run(run_case(shear({"averages": table}), tmp_path).folder).averages
    for name in table:
        assert (np.isnan(averages[name]) == (averages.x < 1)).all()


def test_a_restart_after_every_step_gives_the_same_files(tmp_path):
    case = shear({"averages.start": 0.02, "time.end": 0.06})
    while run_case(case, tmp_path / "out", restart=True, deadline=0.0).stopped_by:
        pass
    assert contents(tmp_path / "out") == contents(run_case(case, tmp_path / "unbroken").folder)


@pytest.mark.slow
@pytest.mark.parallel
def test_kills_on_changing_rank_counts(launcher, tmp_path):
    folder, step = tmp_path / "out", 0
    busy = {"time.end": 100, "output.interval": None, "output.checkpoint_minutes": 2e-4}
    (tmp_path / "case.toml").write_text(shear(busy).to_toml())

    def averaged():
        try:
            return open_run(folder / "averages.h5").averages.step
        except InputError:
            return 0

    for ranks in (2, 3):
        command = [*launcher(ranks), "-m", "hpcweno", "run", "case.toml", "--restart"]
        with background([*command, "--output", folder], tmp_path) as job:
            job.wait_for(lambda step=step: averaged() > step + 5)
            time.sleep(0.01)
            assert job.kill().returncode not in (0, 2, 75)
        step = averaged()
    case = shear(busy | {"time.max_steps": step + 3, "output.checkpoint_minutes": 30})
    assert run_case(case, folder, restart=True).steps < step - 5
    run_case(case, tmp_path / "unbroken")
    assert_same_bits(open_run(folder).averages, open_run(tmp_path / "unbroken").averages)


def test_a_restart_may_begin_them(tmp_path):
    run_case(shear({"averages": None, "time.end": 0.1}), tmp_path / "out")
    with pytest.raises(InputError, match=r"is at t = 0.1, and has not kept .* since t = 0\."):
        run_case(shear(), tmp_path / "out", restart=True)
    later = shear({"averages.start": 0.1})
    run_case(later, tmp_path / "out", restart=True)
    run_case(later, tmp_path / "unbroken")
    assert_same_bits(open_run(tmp_path / "out").averages, open_run(tmp_path / "unbroken").averages)


@pytest.mark.parametrize(
    "change", [{"averages": None}, {"averages.mean.u": "velocity_y"}, {"averages.start": 0.05}]
)
def test_a_restart_cannot_spoil_them(half, change):
    before = contents(half)
    with pytest.raises(InputError, match="averages"):
        run_case(shear(change), half, restart=True)
    assert contents(half) == before


def test_a_new_window_keeps_the_old_file(half):
    before = (half / "averages.h5").read_bytes()
    run_case(shear({"averages": {"start": 0.15, "mean": ["density"]}}), half, restart=True)
    assert (half / "averages.h5.earlier-1").read_bytes() == before
    assert list(open_run(half).averages) == ["density"]
    assert "averages.h5:/density" in (half / "averages.xdmf").read_text()
    earlier = (half / "averages.xdmf.earlier-1").read_text()
    assert "averages.h5.earlier-1:/uu" in earlier and "averages.h5:" not in earlier


def test_a_deleted_file_comes_back_from_the_checkpoint(half):
    before = contents(half)
    (half / "averages.h5").unlink()
    run_case(shear({"time.end": 0.1}), half, restart=True)
    assert contents(half) == before


def test_an_edited_file_is_kept(half):
    with h5py.File(half / "averages.h5", "r+") as file:
        del file["checksums"]
    edited = (half / "averages.h5").read_bytes()
    run_case(shear(), half, restart=True)
    assert (half / "averages.h5.earlier-1").read_bytes() == edited


@pytest.mark.parametrize("name", ["averages.h5", "averages.xdmf"])
def test_a_users_file_of_that_name_stays(tmp_path, name):
    run_case(shear({"averages": None, "time.max_steps": 1}), tmp_path)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"would replace .*{name}"):
        run_case(shear(), tmp_path, overwrite=True)
    run_case(shear({"averages": None, "time.max_steps": 1}), tmp_path, overwrite=True)
    assert (tmp_path / name).read_text() == "mine"


def test_overwriting_removes_them(half):
    run_case(shear({"averages": None, "time.max_steps": 1}), half, overwrite=True)
    assert not list(half.glob("averages*"))
    with pytest.raises(InputError, match=r"has no \[averages\]"):
        _ = open_run(half).averages


def test_a_breakdown_leaves_them_up_to_the_last_good_state(tmp_path):
    case = shear({"source.energy": "where(t > 0.05, log(x - 1), 0)"})
    with pytest.raises(SolverError):
        run_case(case, tmp_path)
    averages = open_run(tmp_path).averages
    assert averages.time == open_run(tmp_path / "last-good.h5")[0].time
    assert averages["clock"] == pytest.approx(averages.time, rel=1e-13)


@pytest.mark.parametrize("change", [{"averages.start": 1}, {"time.max_steps": 1}])
def test_a_run_that_ends_before_their_start_says_so(tmp_path, change):
    (warning,) = run_case(shear({"averages.start": 0.1} | change), tmp_path).warnings
    assert "averages.start" in warning
    with pytest.raises(InputError, match="has no averages"):
        _ = open_run(tmp_path).averages


def test_info_describes_them(half, capsys):
    for path in half, half / "averages.h5":
        assert main(["info", str(path)]) == 0
        assert "u, uu, spin, peak" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "averages: is empty"),
        ({"mean": {"x": "density"}}, "averages.mean.x: this name is built in"),
        ({"mean": ["density^2"]}, "give a formula its name"),
        ({"mean": ["density"], "maximum": ["density"]}, "in averages.mean too"),
        ({"mean": {"a": "presure"}}, "presure"),
        ({"mean": ["density"], "start": -math.pi}, "at least 0"),
    ],
)
def test_faulty_tables(table, message):
    with pytest.raises(InputError, match=message):
        load_case(tomllib.loads(SHEAR) | {"averages": table})
