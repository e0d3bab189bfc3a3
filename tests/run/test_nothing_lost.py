"""A restart keeps, or refuses by name, whatever it is not going to make again."""

import re
import shutil

import h5py
import numpy as np
import pytest
from running import RESAVED, assert_same_run, contents

from hpcweno import load_case, open_run
from hpcweno.errors import InputError, RunError
from hpcweno.files import disk
from hpcweno.run import run_case
from hpcweno.run.progress import ProgressLines

HALF = {"time.end": 0.1}
RAMP = {"density": lambda x, y: 1e3 * (2 + x * y) / 3, "velocity_y": 0.1}


def assert_restart_refused(run_here, folder, match, overrides=None, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=match):
        run_here(folder, overrides, restart=True, **options)
    assert contents(folder) == before


@pytest.mark.parametrize("how", RESAVED)
def test_a_history_that_was_saved_again_is_read_and_continued(run_here, how):
    path = run_here("out", HALF) / "history.csv"
    before = open_run(path.parent).history
    path.write_bytes(RESAVED[how](path.read_text()))
    np.testing.assert_equal(open_run(path.parent).history, before)
    run_here("out", restart=True)
    assert path.read_text() == (run_here("unbroken") / "history.csv").read_text()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text.replace("\n", ",7\n").replace("faces,7", "faces,mine"), "'mine'"),
        (lambda text: text.replace("mass", "Masse"), "'Masse'"),
        (lambda text: re.sub("(?m)^(?=.)", "1,", text)[1:], "without a name"),
        (lambda text: "My run\n" + text, "'step'"),
        (lambda text: text + "checked by me\n", "line"),
        (lambda text: text + "checked by me", "line"),
        (lambda text: text.replace("\n2,", "\n1,"), "two rows for step 1"),
        (lambda text: text.replace("\n2,", "\n#VALUE!,"), "line 4 has '#VALUE!'"),
        (lambda text: "PK\x03\x04\0\0a workbook", "not a text file"),
    ],
)
def test_a_history_with_more_in_it_is_refused_and_left_alone(run_here, edit, cause):
    path = run_here("out", HALF) / "history.csv"
    path.write_text(edit(path.read_text()))
    assert_restart_refused(run_here, path.parent, f"history.csv.*{cause}")


def without_checksums(path):
    with h5py.File(path, "r+") as file:
        del file["checksums"]


@pytest.mark.parametrize("name", ["snapshot-00003.h5", "last-good.h5"])
@pytest.mark.parametrize("what", ["another run's", "edited", "a user's"])
def test_a_restart_removes_only_states_that_it_makes_again(run_here, name, what):
    path = run_here("out", HALF) / name
    other = {"equation.gamma": 1.5} if what == "another run's" else {}
    shutil.copy(run_here("other", other) / "snapshot-00003.h5", path)
    if what == "edited":
        without_checksums(path)
    if what == "a user's":
        path.write_text("mine")
    assert_restart_refused(run_here, path.parent, f"{name}.*A restart would remove it")


def test_snapshots_that_cannot_be_read_are_not_taken_for_this_runs(run_here):
    folder = run_here("out")
    (folder / "checkpoint.h5").unlink()
    for path in folder.glob("snapshot-*.h5"):
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 99
    assert_restart_refused(run_here, folder, "format version 99")


def test_a_restart_from_the_beginning_may_not_stop_short_of_the_snapshots(run_here):
    folder = run_here("out")
    (folder / "checkpoint.h5").unlink()
    assert_restart_refused(run_here, folder, r"00004\.h5 is at t = 0\.2, past time\.end", HALF)


def test_a_history_that_is_all_that_is_left_is_replaced_by_its_own_run_only(run_here):
    folder = run_here("out")
    for path in folder.glob("*.h5"):
        path.unlink()
    assert_restart_refused(run_here, folder, r"equation\.gamma was", {"equation.gamma": 1.5})
    assert_same_run(run_here("out", restart=True), run_here("unbroken"))


def test_a_restart_from_the_beginning_needs_the_same_initial_state(run_here, tmp_path):
    source = run_here("source")
    initial = {"initial.file": str(shutil.copy(source / "snapshot-00001.h5", tmp_path / "a.h5"))}
    folder = run_here("out", initial)
    (folder / "checkpoint.h5").unlink()
    shutil.copy(source / "snapshot-00002.h5", tmp_path / "a.h5")
    assert_restart_refused(run_here, folder, "not this run's initial density", initial)
    (source / "checkpoint.h5").unlink()
    assert_restart_refused(run_here, source, "not this run's initial", fields={"velocity_y": 1e-6})


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("case.toml", lambda text: "# For figure 3\n" + text),
        ("case.toml", lambda text: text.replace("end = 0.1", "end = 7.0")),
        ("snapshots.xdmf", lambda text: text.replace('"density"', '"rho"')),
        ("case-network.toml", lambda text: text.replace("mirrored", "# mirrored")),
    ],
)
def test_an_edited_text_file_is_kept_beside_the_new_one(run_here, capsys, name, edit):
    path = run_here("out", HALF) / name
    edited = edit(path.read_text())
    path.write_text(edited, encoding="utf-16")
    run_here("out", restart=True, progress=ProgressLines())
    assert path.with_name(f"{name}.edited-1").read_text(encoding="utf-16") == edited
    assert f"{name}.edited-1" in capsys.readouterr().out
    run_here("out", {"time.end": 0.25}, restart=True)
    assert len(list(path.parent.glob("*.edited-*"))) == 1


def test_case_toml_repeats_a_run_whose_fields_came_from_python(run_here, tmp_path):
    folder = run_here("out", fields=RAMP).rename(tmp_path / "moved")
    x, y = np.meshgrid(open_run(folder)[0].x, open_run(folder)[0].y)
    np.testing.assert_allclose(open_run(folder)[0]["density"], RAMP["density"](x, y), rtol=1e-15)
    assert_same_run(run_case(load_case(folder / "case.toml"), tmp_path / "again").folder, folder)


@pytest.mark.parametrize("as_release_1_1_stored_it", [False, True])
def test_it_repeats_a_shock_tube_whose_states_were_replaced(tmp_path, as_release_1_1_stored_it):
    tube = load_case("sod", {"grid.cells": 20, "time.end": 0.05})
    folder = run_case(tube, tmp_path / "out", fields={"density": lambda x: 1 + x}).folder
    text = (folder / "case.toml").read_text()
    if as_release_1_1_stored_it and "[exact]" not in text:
        (folder / "case.toml").write_text(f"{text}\n[exact]\nriemann_split = 0.3\n")
    again = load_case(folder / "case.toml")
    assert_same_run(run_case(again, tmp_path / "again").folder, folder)
    assert run_case(again, folder, restart=True).steps == 0


@pytest.mark.parametrize("with_checkpoint", [True, False])
def test_such_a_run_goes_on_from_its_case_toml_or_its_program(run_here, with_checkpoint):
    folder = run_here("out", HALF, fields=RAMP)
    for end, case in (0.15, folder / "case.toml"), (0.2, folder.parent / "shear.toml"):
        if not with_checkpoint:
            (folder / "checkpoint.h5").unlink()
        run_case(load_case(case, {"time.end": end}), folder, restart=True)
    unbroken = run_here("unbroken", fields=RAMP)
    assert_same_run(folder, unbroken)
    assert (folder / "case.toml").read_text() == (unbroken / "case.toml").read_text()


def test_it_also_repeats_one_whose_sponge_relaxes_to_the_initial_formulas(run_here, tmp_path):
    folder = run_here("out", {"sponge.rate": "5 * x"}, fields=RAMP)
    again = load_case(folder / "case.toml")
    assert_same_run(run_case(again, tmp_path / "again").folder, folder)
    assert run_case(again, folder, restart=True).steps == 0


def test_stored_fields_go_with_the_run_that_is_overwritten_and_only_then(run_here):
    before = contents(run_here("out", fields=RAMP))
    with pytest.raises(InputError, match="pressure"):
        run_here("out", fields={"pressure": -1}, overwrite=True)
    assert contents(run_here("out", restart=True)) == before
    assert contents(run_here("out", overwrite=True)) == contents(run_here("fresh"))


def test_a_history_that_cannot_fit_is_refused_before_the_first_step(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "free_bytes", lambda path: 1e12)
    endless = load_case("sod", {"time.end": 1e9, "output.interval": None})
    with pytest.raises(RunError, match=r"history rows .* need [\d.]+ TB.* time\.max_steps"):
        run_case(endless, tmp_path / "out", deadline=0.0)
    assert not (tmp_path / "out").exists()
    assert run_case(endless.with_overrides({"time.max_steps": 3}), tmp_path / "out").steps == 3


def test_a_history_that_may_not_fit_draws_a_warning(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(disk, "free_bytes", lambda path: 1e12)
    long = load_case("sod", {"time.end": 1e7, "output.interval": None})
    run_case(long, tmp_path / "out", deadline=0.0, progress=ProgressLines())
    assert "Warning: unless the steps lengthen, there is no space" in capsys.readouterr().out
