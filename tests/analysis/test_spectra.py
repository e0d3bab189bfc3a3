"""Spectra against known waves, and against one whole transform in NumPy."""

import tracemalloc

import numpy as np
import pytest
from drawing import coloured_share
from PIL import Image
from synthetic import contents_at

from hpcweno import load_case, open_run
from hpcweno.analysis import spectra
from hpcweno.analysis.spectra import spectrum
from hpcweno.cli.main import main
from hpcweno.files import checksums
from hpcweno.files.writing import write_shared
from hpcweno.parallel import Team

SIDES = {"x": 2.0, "y": 3.0, "z": 1.0}


def stored(path, cells, formulas, side="periodic"):
    axes = "xyz"[: len(cells)]
    case = load_case(
        {
            "equation": {"kind": "euler"},
            "grid": {"cells": list(cells)} | {axis: [-1, SIDES[axis] - 1] for axis in axes},
            "boundary": dict.fromkeys(axes, "periodic") | {"x": side},
            "initial": {"density": 1, "pressure": 1} | formulas,
            "time": {"end": 1},
        }
    )
    indices = [np.arange(count) for count in cells]
    fields = {name: case.evaluate(case.initial.formulas[name], indices) for name in case.fields}
    write_shared(Team(), path, contents_at(case), checksums.whole(case.grid.shape), fields.get)
    return open_run(path)[0]


def test_waves_along_unequal_sides_each_fall_in_their_shell(tmp_path):
    # In units of 2π / 3, the wavenumbers are (3, 4, 0) and (0, 0, 9).
    waves = {
        "density": 4,
        "velocity_x": "0.5 + 3 * sin(2 * pi * (x + 4 * y / 3))",
        "velocity_y": "cos(6 * pi * z)",
    }
    wavenumbers, values = spectrum(stored(tmp_path / "a.h5", (12, 15, 10), waves))
    assert wavenumbers[5] == pytest.approx(2 * np.pi * np.hypot(1, 4 / 3))
    expected = np.zeros_like(values)
    expected[[0, 5, 9]] = 4 / 2 * 6 * np.array([0.25, 9 / 2, 1 / 2])
    np.testing.assert_allclose(values, expected, atol=1e-12)


@pytest.mark.parametrize("cells", [(8,), (7,), (10, 7), (1, 6), (9, 6, 11), (6, 5, 1)], ids=str)
def test_a_rough_field_sums_to_its_kinetic_energy_shell_by_shell(tmp_path, monkeypatch, cells):
    monkeypatch.setattr(spectra, "_SPOOL_BYTES", 100)
    axes = "xyz"[: len(cells)]
    noisy = {f"velocity_{axis}": f"noise({k})" for k, axis in enumerate(axes)}
    snapshot = stored(tmp_path / "a.h5", cells, {"density": "2 + noise(9)", **noisy})
    grid, roots = (
        snapshot.case.grid,
        [np.sqrt(snapshot["density"] / 2) * snapshot[n] for n in noisy],
    )
    wavenumbers, values = spectrum(snapshot)
    assert values.sum() == pytest.approx(np.square(roots).sum() * grid.cell_volume, rel=1e-13)

    along = [2 * np.pi * np.fft.fftfreq(*pair) for pair in zip(cells, grid.spacing, strict=True)]
    size = np.linalg.norm(np.meshgrid(*along[::-1], indexing="ij"), axis=0)
    power = sum(np.abs(np.fft.fftn(root)) ** 2 for root in roots) * grid.cell_volume / size.size
    edges = np.append(wavenumbers, wavenumbers[-1] + wavenumbers[1]) - 0.5000001 * wavenumbers[1]
    np.testing.assert_allclose(values, np.histogram(size, edges, weights=power)[0], atol=1e-14)


def test_a_field_is_transformed_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(spectra, "_SPOOL_BYTES", 100)
    monkeypatch.setattr(spectra, "_MOST_PIECE_CELLS", 1 << 14)
    snapshot = stored(tmp_path / "a.h5", (64, 64, 128), {"density": "2 + sin(pi * x)"})
    tracemalloc.start()
    total = spectrum(snapshot, "density").values.sum()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert total == pytest.approx(4.5 * 6)
    assert peak < 0.6 * 8 * 64 * 64 * 128


def test_the_command_writes_a_table_or_a_picture_of_any_field(tmp_path):
    path = stored(
        tmp_path / "a.h5", (4, 64), {"velocity_x": "sin(2 * pi * y) + 1e-3 * noise(1)"}
    ).path
    table = tmp_path / "enstrophy.csv"
    assert main(["spectrum", str(path), "--field", "vorticity", "--output", str(table)]) == 0
    columns = np.genfromtxt(table, delimiter=",", names=True)
    assert columns["wavenumber"][columns["vorticity"].argmax()] == pytest.approx(2 * np.pi)
    assert columns["vorticity"].sum() == pytest.approx((2 * np.pi) ** 2 / 2 * 6, rel=2e-3)
    assert main(["spectrum", str(path), "--output", str(table)]) == 2
    assert main(["spectrum", str(path), "--dpi", "40"]) == 0
    with Image.open(tmp_path / "a-spectrum-kinetic_energy.png") as picture:
        assert coloured_share(picture) > 0.003


@pytest.mark.parametrize(
    ("side", "flags", "cause"),
    [
        ("outflow", [], "not periodic in x"),
        ("periodic", ["--field", "kinetic"], "kinetic_energy"),
        ("periodic", ["--output", "a.gif"], ".csv"),
    ],
)
def test_bad_requests_name_their_cause(tmp_path, capsys, side, flags, cause):
    assert main(["spectrum", str(stored(tmp_path / "a.h5", (4, 4), {}, side).path), *flags]) == 2
    assert cause in capsys.readouterr().err
