"""Snapshots of runs with bodies, and runs that start from them."""

import json
import shutil

import h5py
import numpy as np
import pytest
from obstacles import GAS_AREA, IN_3D, room, solid_in_room

from hpcweno import InputError, Simulation, open_run, run_case
from hpcweno.files import open_snapshot
from hpcweno.files.writing import file_bytes

FINER = {"grid.cells": [96, 60]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_case(room(), tmp_path_factory.mktemp("room") / "out").folder


def started_from(path, changes=None):
    return Simulation(room({"initial.file": str(path), **(changes or {})})).gather()


@pytest.mark.parametrize(
    ("changes", "depth", "error"),
    [({}, 1, 1e-13), ({"output.precision": "single"}, 1, 1e-7), (IN_3D, 3, 1e-13)],
)
def test_the_cells_weigh_as_in_the_history(tmp_path, changes, depth, error):
    run = open_run(run_case(room(changes), tmp_path).folder)
    last, solid = run[-1], solid_in_room(run[-1])
    assert last.dtype == ("f4" if "output.precision" in changes else "f8")
    assert list(last) == list(last.case.fields)
    for name in (*last, "vorticity", "schlieren", "mach"):
        assert np.array_equal(np.isnan(last[name]), solid), name
    assert np.array_equal(last["gas_fraction"] == 0, solid)
    assert last["gas_fraction"].mean(dtype=float) == pytest.approx(GAS_AREA / 2, rel=error + 1e-9)
    assert last["cell_volume"].sum() == pytest.approx(GAS_AREA * depth, rel=1e-3)
    mass = np.nansum(last["density"] * last["cell_volume"])
    assert mass == pytest.approx(run.history["mass"][-1], rel=error)
    part = (slice(5, 0, -2), slice(1, 9))
    assert np.array_equal(last.read("cell_volume", part), last["cell_volume"][part])


def test_only_snapshots_with_bodies_have_the_new_format(folder, tmp_path):
    plain = open_run(run_case(room({"bodies": None}), tmp_path).folder)[0]
    assert (plain.file.version, open_run(folder)[0].file.version) == (2, 3)
    assert set(plain.file.arrays) == {"x", "y", *plain}


def test_the_size_is_foreseen(tmp_path):
    case = room(FINER | {"time.max_steps": 1})
    size = open_run(run_case(case, tmp_path).folder)[0].path.stat().st_size
    assert file_bytes(case, "double") == pytest.approx(size, rel=0.02)


@pytest.mark.parametrize("name", ["gas_fraction", "volume_share"])
def test_damage_and_a_tracer_of_their_name_are_refused(folder, tmp_path, name):
    with h5py.File(shutil.copy(folder / "snapshot-00000.h5", tmp_path / "a.h5"), "r+") as file:
        file[name][10, 3] = 0.5
    with pytest.raises(InputError, match=f"'{name}' does not match its checksum"):
        open_snapshot(tmp_path / "a.h5")[name]
    with pytest.raises(InputError, match=f"have their own {name}"):
        run_case(room({"equation.tracers": [name]}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_they_are_read_without_the_solver(folder, python, cli):
    script = f"""
import sys, hpcweno
last = hpcweno.open_run({str(folder)!r})[-1]
last["cell_volume"], last["vorticity"], last["gas_fraction"]
assert "hpcweno.solver" not in sys.modules
"""
    assert python("-c", script).returncode == 0
    assert json.loads(cli("info", folder, "--json").stdout)["bodies"] == ["ramp", "block"]


def test_another_start_is_noticed_beside_solid_cells(tmp_path):
    case = room()
    run_case(case, tmp_path, fields={"pressure": 2})
    for name in "checkpoint.h5", "case-initial.h5":
        (tmp_path / name).unlink()
    with pytest.raises(InputError, match="not this run's initial pressure"):
        run_case(case, tmp_path, restart=True)


@pytest.mark.slow
@pytest.mark.parallel
@pytest.mark.parametrize("mode", ["single", "per-rank"])
def test_ranks_write_the_same(folder, cli, tmp_path, mode):
    words = "run", folder / "case.toml", "--output", "out", "--set", f"output.mode={mode}"
    result = cli(*words, ranks=4, timeout=60)
    assert result.returncode == 0, result.stderr
    expected, runs = open_run(folder)[-1], [tmp_path / "out"]
    if mode == "per-rank":
        runs += [shutil.copytree(tmp_path / "out", tmp_path / "merged"), tmp_path / "series.h5"]
        assert cli("merge", "merged", "--remove").returncode == 0
        assert cli("merge", "out", "--series", "series.h5").returncode == 0
    for last in (open_run(path)[-1] for path in runs):
        assert last.file.version == 3
        for name in (*expected, "gas_fraction", "cell_volume", "vorticity"):
            np.testing.assert_array_equal(last[name], expected[name])


def test_a_run_starts_from_its_snapshot_or_its_arrays(folder, tmp_path):
    last = open_run(folder)[-1]
    np.savez(tmp_path / "arrays.npz", **last)
    for path in last.path, tmp_path / "arrays.npz":
        np.testing.assert_allclose(started_from(path)["density"], last["density"], rtol=1e-15)
    with pytest.raises(InputError, match="nan"):
        started_from(tmp_path / "arrays.npz", {"bodies.block": None})


def test_a_finer_grid_takes_gas_cells_only(folder):
    x, y = np.meshgrid((np.arange(96) + 0.5) / 48, (np.arange(60) + 0.5) / 60)
    changes = FINER | {"bodies.ramp.shape": "y - 0.08 - 0.1 * x"}
    error = abs(started_from(folder / "snapshot-00000.h5", changes)["density"] - (1 + x + 2 * y))
    assert not np.isnan(error[(y > 0.08 + 0.1 * x) & (y < 0.55)]).any()
    assert np.nanmax(error) < 2 * (2 / 32 + 2 / 20)  # the change across two old cells
    assert error[(x < 0.6) & (y > 0.4)].max() < 1e-13


def test_the_nearest_gas_takes_the_place_of_a_removed_body(tmp_path):
    slab = {"bodies.slab.shape": "abs(x - 1) - 0.75", "grid.cells": [48, 20]}
    case = room({"bodies": None}).with_overrides(slab)
    # A program may give anything in solid cells, and that is stored.
    given = {"density": lambda x, y: np.where(abs(x - 1) < 0.75, -7, 1 + y + (x > 1))}
    run_case(case, tmp_path, fields=given)
    x, y = np.meshgrid((np.arange(48) + 0.5) / 24, (np.arange(20) + 0.5) / 20)
    for name in "case-initial.h5", "snapshot-00000.h5":
        density = started_from(tmp_path / name, {"bodies": None, "grid.cells": [48, 20]})["density"]
        np.testing.assert_allclose(density, 1 + y + (x > 1), rtol=1e-14)


@pytest.mark.parallel
def test_the_filling_is_the_same_on_any_ranks(cli, tmp_path):
    disc = {"bodies.block.shape": "hypot(x - 0.3, y - 0.6) - 0.65", "boundary.x": "periodic"}
    first = open_run(run_case(room(disc | FINER), tmp_path / "old").folder)[0]
    case = room({"bodies": None, "grid.cells": [70, 50], "initial.file": str(first.path)})
    expected = open_run(run_case(case, tmp_path / "one").folder)[0]
    result = cli("run", "one/case.toml", "--output", "four", ranks=4, timeout=60)
    assert result.returncode == 0, result.stderr
    assert open_run(tmp_path / "four")[0]["density"].tobytes() == expected["density"].tobytes()
