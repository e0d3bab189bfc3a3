import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress

import numpy as np
import pytest
from running import assert_refused, assert_same_run, contents, settings

from hpcweno import Simulation, load_case, open_run
from hpcweno.errors import InputError
from hpcweno.observers import clock
from hpcweno.run import progress, run_case


@pytest.mark.parallel
def test_a_tenth_up_to_one_gives_eleven_snapshots_and_one_summary(cli, tmp_path):
    small = {"grid.cells": 41, "time.end": 1, "output.interval": 0.1}
    result = cli("run", "advection-sine", *settings(small), ranks=2)
    assert result.returncode == 0, result.stderr
    folder = tmp_path / "output/advection-sine"
    run = open_run(folder)
    assert run.times.tolist() == [k / 10 for k in range(11)]
    assert run.history["dt"][1:].min() > 1e-3
    others = {path.name for path in folder.iterdir()} - {each.path.name for each in run}
    assert others == {
        "case.toml",
        "case-network.toml",
        "checkpoint.h5",
        "history.csv",
        "snapshots.xdmf",
    }
    assert (folder / "snapshots.xdmf").read_text().count("<Time ") == 11
    for phrase in ("built-in", "2 ranks", "cell-steps per second", "output/advection-sine"):
        assert result.stdout.count(phrase) == 1, result.stdout
    worst = np.abs(run[-1]["u"] - np.sin(run[-1].x - 1)).max()
    assert float(re.search(r"Linf (\S+)", result.stdout)[1]) == pytest.approx(worst, rel=1e-3)


@pytest.mark.parallel
@pytest.mark.parametrize("ranks", [2, 4])
def test_ranks_write_one_file_with_the_whole_field(cli, run_here, tmp_path, ranks):
    result = cli("run", "shear.toml", "--quiet", ranks=ranks)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr
    assert_same_run(tmp_path / "output/shear", run_here("alone"))


def test_snapshots_and_history_are_the_simulations_states(shear, run_here):
    run, simulation = open_run(run_here("out")), Simulation(load_case(shear))
    for snapshot in run:
        simulation.advance(snapshot.time)
        assert snapshot.step == simulation.step
        for field, values in simulation.gather().items():
            np.testing.assert_array_equal(snapshot[field], values)
        mass = snapshot["density"].mean() * 2
        assert run.history["mass"][snapshot.step] == pytest.approx(mass, rel=1e-13)
        assert run.history["time"][snapshot.step] == snapshot.time


def test_fields_from_python_start_a_run_but_not_its_restart(run_here):
    # All four, since a field that is kept passes through the conserved variables' round-off.
    rest = {"velocity_x": 0.5, "velocity_y": 0.25, "pressure": 1}
    ramp = {"density": lambda x, y: 2 + x * y} | rest
    formulas = {
        f"initial.{name}": value for name, value in (rest | {"density": "2 + x * y"}).items()
    }
    run_here("out", fields=ramp, deadline=0.0)
    folder = run_here("out", fields=ramp, restart=True)
    assert_same_run(folder, run_here("formulas", formulas))


@pytest.mark.parallel
def test_a_communicator_may_stand_for_the_team(python, run_here, tmp_path):
    program = """
from mpi4py import MPI
from hpcweno import load_case, run_case
run_case(load_case("shear.toml"), f"alone-{MPI.COMM_WORLD.rank}", team=MPI.COMM_SELF)
"""
    result = python("-m", "mpi4py", "-c", program, ranks=2)
    assert result.returncode == 0, result.stderr
    assert_same_run(tmp_path / "alone-1", run_here("here"))


def test_max_steps_finishes_with_a_last_snapshot(shear, tmp_path):
    summary = run_case(load_case(shear, {"time.max_steps": 2}), tmp_path / "out")
    assert (summary.steps, summary.snapshots, summary.stopped_by) == (2, 2, 0)
    assert [snapshot.step for snapshot in open_run(summary.folder)] == [0, 2]


def test_case_toml_repeats_the_run_when_the_original_files_are_gone(cli, run_here, tmp_path):
    network = tmp_path / "my network.txt"
    network.write_text((run_here("first") / "case-network.toml").read_text())
    folder = run_here("out", {"scheme.network": str(network), "output.directory": "elsewhere"})
    moved = folder.rename(tmp_path / "moved")
    network.unlink()
    assert cli("run", "moved/case.toml").returncode == 0
    assert_same_run(tmp_path / "output/case", moved)


def test_an_occupied_folder_is_refused_untouched(cli, run_here):
    folder = run_here("out")
    before = contents(folder)
    assert_refused(cli("run", "shear.toml", "--output", "out"), 2, "--restart", "--overwrite")
    assert contents(folder) == before


def test_overwrite_removes_only_what_hpcweno_wrote(run_here):
    folder = run_here("out", {"output.interval": 0.02, "output.mode": "per-rank"})
    mine = ["notes.txt", "snapshot-best.h5", "snapshot-00001.png", "snapshot-00009/plot.png"]
    for name in mine:
        (folder / name).write_text("mine")
    assert_same_run(run_here("out", overwrite=True), run_here("fresh"))
    assert [(folder / name).read_text() for name in mine] == ["mine"] * 4
    assert not list(folder.rglob("rank-*"))
    again = run_here("out", {"output.interval": 0.02, "output.mode": "per-rank"}, overwrite=True)
    assert len(open_run(again).times) == 11
    assert (folder / mine[-1]).read_text() == "mine"


def test_a_file_is_no_output_folder(run_here):
    with pytest.raises(InputError, match=r"shear\.toml is a file"):
        run_here("shear.toml")


@pytest.mark.parametrize(("unit", "dtype"), [(1, "f4"), (1e-50, "f8"), (1e50, "f8")])
def test_single_precision_is_used_where_it_can_hold_the_values(run_here, unit, dtype):
    gas = {"initial.density": 1.1 * unit, "initial.pressure": unit, "output.precision": "single"}
    density = open_run(run_here("out", gas))[0]["density"]
    assert density.dtype == dtype
    np.testing.assert_allclose(density, 1.1 * unit, rtol=1e-7)


@pytest.mark.parametrize("name", ["case.toml", "history.csv", "snapshot-00000.h5"])
def test_a_users_file_with_one_of_our_names_is_never_replaced(run_here, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}, which hpcweno did not write"):
        run_here(".", overwrite=True)
    assert (tmp_path / name).read_text() == "mine"


def test_overwrite_spares_the_initial_file(run_here):
    source = run_here("out") / "snapshot-00002.h5"
    with pytest.raises(InputError, match=r"initial\.file"):
        run_here("out", {"initial.file": str(source)}, overwrite=True)
    assert source.exists()


def test_overwrite_keeps_the_old_run_if_the_new_one_cannot_start(run_here):
    before = contents(run_here("out"))
    with pytest.raises(InputError, match="pressure"):
        run_here("out", {"initial.pressure": "x - 1"}, overwrite=True)
    assert contents(run_here("out", restart=True)).keys() == before.keys()


def test_many_limited_faces_bring_advice(cli):
    vacuum = {"grid.cells": 16, "exact": "unset", "scheme.reconstruction": "sp-weno"}
    result = cli("run", "leblanc", *settings(vacuum))
    assert re.search(r"limited for positivity: [1-9]", result.stdout), result.stdout
    assert "rusanov" in result.stdout
    assert "time.cfl=0.2" in result.stdout


def test_a_log_gets_lines_with_the_time_left(run_here, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(clock, "_UPDATE_SECONDS", 0)
    run_here("out", progress=progress.progress_for_stdout())
    assert re.match(r" +\d+%  t = 0\.\d+, step 1, \d:\d\d:\d\d left\n", capsys.readouterr().out)


@pytest.mark.parametrize("seconds", [0, 1000])
def test_a_function_is_polled_at_the_start_and_then_by_the_clock(run_here, monkeypatch, seconds):
    monkeypatch.setattr(clock, "_UPDATE_SECONDS", seconds)
    steps = []
    folder = run_here("out", poll=lambda simulation: steps.append(simulation.step))
    assert steps == ([0] if seconds else list(open_run(folder).history["step"]))


def test_only_a_function_can_be_polled(run_here, tmp_path):
    with pytest.raises(InputError, match="poll must be a function"):
        run_here("out", poll=0.2)
    assert not (tmp_path / "out").exists()


def test_a_terminal_gets_a_bar(shear):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "hpcweno", "run", shear]
    subprocess.run(command, stdout=terminal, cwd=shear.parent, check=True, timeout=60)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while text := os.read(screen, 4096):
            shown += text
    os.close(screen)
    assert re.search(r"0% \|.*\| t = 0, step 0.*Finished", shown.decode(), re.DOTALL)
