import gc
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from running import SHEAR, assert_refused, assert_same_run, contents
from synthetic import gas_case, write_random_pieces, write_random_snapshot

from hpcweno import load_case
from hpcweno.errors import InputError
from hpcweno.files import disk, open_run, open_snapshot
from hpcweno.files.merge import merge_folder, write_series
from hpcweno.run import run_case

ROOT = Path(__file__).parents[2]


@pytest.fixture
def pieces(tmp_path):
    return shutil.copytree(ROOT / "tests/data/format-1/per-rank", tmp_path / "pieces")


def datasets(path):
    with h5py.File(path) as file:
        paths = []
        file.visit(paths.append)
        arrays = {name: file[name][()] for name in paths if name != "checksums"}
        attributes = {name: value for name, value in file.attrs.items() if name != "case"}
    return attributes, {name: (a.dtype, a.shape, a.tobytes()) for name, a in arrays.items()}


@pytest.mark.parallel
@pytest.mark.parametrize(("ranks", "precision"), [(4, "double"), (2, "single")])
def test_merged_files_equal_single_files(cli, tmp_path, ranks, precision):
    (tmp_path / "shear.toml").write_text(SHEAR + f'precision = "{precision}"\n')
    single, parts = tmp_path / "single", tmp_path / "parts"
    assert cli("run", "shear.toml", "--output", "single").returncode == 0
    split = cli("run", "shear.toml", "--output=parts", "--set=output.mode=per-rank", ranks=ranks)
    assert split.returncode == 0, split.stderr
    assert_same_run(parts, single)

    merged = subprocess.run([sys.executable, ROOT / "tools/merge.py", parts], capture_output=True)
    assert b"Merged 5 snapshots" in merged.stdout, merged.stderr
    for snapshot in open_run(single):
        assert datasets(parts / snapshot.path.name) == datasets(snapshot.path)
    assert (parts / "snapshots.xdmf").read_text() == (single / "snapshots.xdmf").read_text()
    assert len(list(parts.glob("snapshot-*/rank-*.h5"))) == 5 * ranks


@pytest.mark.parametrize("rank", [0, 2])
def test_a_missing_file_is_named_and_nothing_changes(cli, pieces, rank):
    (pieces / f"snapshot-00001/rank-0000{rank}.h5").unlink()
    before = contents(pieces)
    assert_refused(cli("merge", pieces, "--remove"), 2, "snapshot-00001", f"rank-0000{rank}.h5")
    assert contents(pieces) == before


@pytest.mark.parametrize("source", ["snapshot-00000/rank-00001.h5", "snapshot-00001/rank-00002.h5"])
def test_a_file_from_elsewhere_is_refused(pieces, source):
    shutil.copy(pieces / source, pieces / "snapshot-00001/rank-00001.h5")
    with pytest.raises(InputError, match=r"snapshot-00001/rank-00001\.h5 does not belong"):
        merge_folder(pieces, remove=True)
    assert not (pieces / "snapshot-00001.h5").exists()
    assert len(list(pieces.glob("snapshot-*/rank-*.h5"))) == 6


def test_parts_are_removed_only_for_a_sound_merged_file(pieces):
    expected = open_run(pieces)[1]["density"]
    assert len(merge_folder(pieces)) == 2
    assert merge_folder(pieces) == []
    with h5py.File(pieces / "snapshot-00001.h5", "r+") as file:
        file["density"][0, 0] = 0
    (pieces / "snapshot-00000/notes.txt").write_text("mine")
    assert merge_folder(pieces, remove=True) == [pieces / "snapshot-00001.h5"]
    np.testing.assert_array_equal(open_run(pieces)[1]["density"], expected)
    assert [path.name for path in pieces.glob("snapshot-*/*")] == ["notes.txt"]


def test_a_series_has_a_time_axis(cli, pieces, tmp_path):
    import xarray  # Here, so that the parallel tests can be collected without it.

    assert cli("merge", pieces, "--series", "films/all.h5").returncode == 0
    run, series = open_run(pieces), open_run(tmp_path / "films/all.h5")
    assert [(s.time, s.step) for s in series] == [(s.time, s.step) for s in run]
    np.testing.assert_array_equal(
        series[1].read("density", np.s_[2:, 3:]), run[1]["density"][2:, 3:]
    )
    with xarray.open_dataset(tmp_path / "films/all.h5") as data:
        assert data.pressure.dims == ("time", "y", "x")
        np.testing.assert_array_equal(data.pressure.sel(time=0.05), run[1]["pressure"])
    assert [path.name for path in (tmp_path / "films").iterdir()] == ["all.h5"]


def test_a_series_replaces_only_a_series(pieces):
    assert write_series(pieces, pieces / "all.h5") == write_series(pieces, pieces / "all.h5") == 2
    with pytest.raises(InputError, match="exists and is not a series"):
        write_series(pieces, pieces / "checkpoint.h5")


def test_a_series_is_renewed_by_its_own_run_only(pieces, tmp_path):
    case, series = load_case("advection-sine", {"time.end": 0.1}), tmp_path / "all.h5"
    own = run_case(case, tmp_path / "own").folder
    # The same case, times and steps: only the values tell it apart.
    other = run_case(case, tmp_path / "other", fields={"u": np.ones(case.grid.shape)}).folder
    write_series(own, series)
    before = series.read_bytes()
    for folder in (other, pieces):
        with pytest.raises(InputError, match="series of another run"):
            write_series(folder, series)
    assert series.read_bytes() == before
    run_case(case.with_overrides({"time.end": 0.2}), own, restart=True)
    write_series(own, series)
    assert open_run(series).times.tolist() == [0, 0.1, 0.2]


def test_two_writers_of_one_series_keep_out_of_each_other(pieces, tmp_path, monkeypatch):
    series, reserve = tmp_path / "films/all.h5", disk.reserve

    def let_another_write(path):
        monkeypatch.undo()
        write_series(pieces, series)
        return reserve(path)

    monkeypatch.setattr(disk, "reserve", let_another_write)
    write_series(pieces, series)
    np.testing.assert_array_equal(open_run(series)[1]["density"], open_run(pieces)[1]["density"])
    assert list(series.parent.iterdir()) == [series]


def test_memory_stays_below_the_size_of_a_field(tmp_path):
    fields = write_random_snapshot(tmp_path / "snapshot-00000.h5", gas_case(1030, 1030))
    tracemalloc.start()
    write_series(tmp_path, tmp_path / "all.h5")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < fields["density"].nbytes
    np.testing.assert_array_equal(open_run(tmp_path / "all.h5")[0]["density"], fields["density"])


def another_runs_snapshot(pieces, path):
    """The same case, time and step: only the values tell it apart."""
    twin = open_run(pieces)[1]
    write_random_snapshot(path, twin.case, twin.time, twin.step)


@pytest.mark.parametrize(
    "make",
    [
        another_runs_snapshot,
        lambda pieces, path: write_random_snapshot(path, gas_case(8)),
        lambda pieces, path: path.write_text("mine"),
    ],
)
def test_another_file_of_the_merged_name_costs_neither_it_nor_the_pieces(pieces, make):
    merge_folder(pieces)
    path = pieces / "snapshot-00001.h5"
    make(pieces, path)
    disk.clear_scratch(pieces)
    before = contents(pieces)
    with pytest.raises(InputError, match=r"snapshot-00001\.h5"):
        merge_folder(pieces, remove=True)
    assert contents(pieces) == before


def test_a_merged_file_that_was_edited_is_kept_beside_the_new_one(pieces):
    merge_folder(pieces)
    with h5py.File(pieces / "snapshot-00001.h5", "r+") as file:
        file["density"][0, 0] = 0
    edited = (pieces / "snapshot-00001.h5").read_bytes()
    merge_folder(pieces)
    assert (pieces / "snapshot-00001.h5.damaged-1").read_bytes() == edited


def test_an_xdmf_file_is_kept_aside_only_if_it_was_edited(pieces):
    merge_folder(pieces)
    merge_folder(pieces)
    edited = (pieces / "snapshots.xdmf").read_text() + "<!-- mine -->"
    (pieces / "snapshots.xdmf").write_text(edited)
    merge_folder(pieces)
    assert [path.read_text() for path in pieces.glob("*.edited-*")] == [edited]


def test_a_rank_file_that_was_not_merged_is_not_removed(pieces):
    stray = shutil.copy(pieces / "checkpoint.h5", pieces / "snapshot-00001/rank-00007.h5")
    with pytest.raises(InputError, match=r"rank-00007\.h5 is no part"):
        merge_folder(pieces, remove=True)
    assert stray.exists()


def test_a_series_is_not_replaced_once_it_alone_holds_a_state(pieces, tmp_path):
    write_series(pieces, tmp_path / "all.h5")
    shutil.rmtree(pieces / "snapshot-00000")
    with pytest.raises(InputError, match="state at t = 0 is not in"):
        write_series(pieces, tmp_path / "all.h5")
    assert len(open_run(tmp_path / "all.h5")) == 2


def test_a_snapshot_that_was_read_keeps_nothing_for_each_rank(tmp_path):
    def kept_by_reading(ranks):
        path = tmp_path / str(ranks)
        fields = write_random_pieces(path, gas_case(24, 24), ranks)
        open_snapshot(path)["density"]  # What is kept once for all snapshots is not counted.
        tracemalloc.start()
        snapshot = open_snapshot(path)
        np.testing.assert_array_equal(snapshot["density"], fields["density"])
        gc.collect()
        with_it, _ = tracemalloc.get_traced_memory()
        del snapshot  # What stays now, such as a module that was imported meanwhile, is not its.
        gc.collect()
        without_it, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return with_it - without_it

    assert kept_by_reading(64) - kept_by_reading(4) < 60 * 200  # A file's attributes are 4 kB.
