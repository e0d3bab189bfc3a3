"""Runs and their files in 3D, with a tracer."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from running import BOX, assert_same_run
from synthetic import gas_case, write_random_pieces, write_random_snapshot

from hpcweno import load_case, open_run, run_case
from hpcweno.cli.main import main
from hpcweno.files import open_snapshot
from hpcweno.files.merge import merge_folder


@pytest.mark.slow
@pytest.mark.parallel
def test_other_rank_counts_across_restarts_give_the_bits_of_one_rank(cli, tmp_path):
    case, folder = load_case(BOX), tmp_path / "out"
    (tmp_path / "box.toml").write_text(case.to_toml())
    command = ["run", "box.toml", "--output", "out", "--restart"]
    assert cli(*command, "--wall-time=0:00:00", ranks=8).returncode == 75
    run_case(case, folder, restart=True, deadline=0.0)
    assert cli(*command, "--set=output.mode=per-rank", ranks=3).returncode == 0
    unbroken = run_case(case, tmp_path / "unbroken").folder
    assert_same_run(folder, unbroken)
    assert merge_folder(folder, remove=True)
    assert_same_run(folder, unbroken)


def test_xarray_and_python_find_each_value_at_its_coordinates(tmp_path):
    import xarray  # Here, so that the parallel tests can be collected without it.

    def dye(x, y, z):
        return (x + 2 * y**2 + z) / 10

    run = open_run(
        run_case(load_case(BOX, {"time.max_steps": 1}), tmp_path, fields={"dye": dye}).folder
    )
    with xarray.open_dataset(run[0].path) as data:
        assert dict(data.dye.sizes) == {"z": 29, "y": 22, "x": 37}
        np.testing.assert_allclose(data.z, 2 + (np.arange(29) + 0.5) / 29)
        assert np.abs(data.dye - dye(data.x, data.y, data.z)).max() < 1e-15
    z, y, x = np.meshgrid(run[0].z, run[0].y, run[0].x, indexing="ij")
    np.testing.assert_allclose(run[0]["dye"], dye(x, y, z), rtol=1e-14)
    mass_of_dye = 2 * np.mean(run[0]["density"] * dye(x, y, z))
    np.testing.assert_allclose(run.history["dye"], mass_of_dye, rtol=1e-13)


def test_check_and_info(tmp_path, capsys):
    (tmp_path / "box.toml").write_text(load_case(BOX, {"grid.cells": [512] * 3}).to_toml())
    assert main(["check", str(tmp_path / "box.toml"), "--ranks", "64"]) == 0
    report = capsys.readouterr().out
    assert "64 as 4 x 4 x 4, in blocks of 128 x 128 x 128" in report
    assert "of 6.44 GB" in report  # six fields of 512³ doubles
    write_random_snapshot(tmp_path / "one.h5", gas_case(8, 6, 5, tracers=["dye"]))
    assert main(["info", str(tmp_path / "one.h5"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["cells"], facts["fields"][-3:]) == ([8, 6, 5], ["velocity_z", "pressure", "dye"])


def peak_memory(function):
    tracemalloc.start()
    result = function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return result, peak


def test_merging_and_slicing_hold_no_whole_field(tmp_path):
    fields = write_random_pieces(tmp_path / "snapshot-00000", gas_case(70, 130, 98), 4)
    density = fields["density"]
    (path,), peak = peak_memory(lambda: merge_folder(tmp_path, remove=True))
    assert peak < 0.6 * density.nbytes
    snapshot = open_snapshot(path)
    for cut in np.s_[40:41], np.s_[:, 64:65], np.s_[:, :, 3:4], np.s_[::9, ::-7, 1::5]:
        plane, peak = peak_memory(lambda cut=cut: snapshot.read("density", cut))
        np.testing.assert_array_equal(plane, density[cut])
        assert peak < 0.4 * density.nbytes


def test_a_plane_is_read_without_the_rest_of_the_file(tmp_path):
    def bytes_read():
        return int(Path("/proc/self/io").read_text().split()[1])

    density = write_random_snapshot(tmp_path / "one.h5", gas_case(40, 50, 200))["density"]
    snapshot, before = open_snapshot(tmp_path / "one.h5"), bytes_read()
    snapshot.read("density", np.s_[100:101])
    assert bytes_read() - before < 0.05 * density.nbytes
