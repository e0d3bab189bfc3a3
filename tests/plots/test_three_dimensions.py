"""Planes and lines through a 3D run, and the samples, slices and profiles of one."""

import numpy as np
import pytest
from PIL import Image

from hpcweno import load_case, open_run
from hpcweno.cli.main import main
from hpcweno.files.stored import StoredFile
from hpcweno.run import run_case

# Linear, so that interpolation and derivatives are exact at t = 0. The curl is (-1, 3, 2).
BOX = {
    "equation": {"kind": "euler"},
    "grid": {"cells": [10, 8, 6], "x": [0, 1], "y": [1, 3], "z": [-3, 0]},
    "boundary": dict.fromkeys("xyz", "outflow"),
    "initial": {
        "density": "9 + x + 2 * y + 2 * z",
        "velocity_x": "3 * z",
        "velocity_y": "2 * x",
        "velocity_z": "-y",
        "pressure": 50,
    },
    "exact": {"density": "9 + x + 2 * y + 2 * z + t"},
    "time": {"end": 0.004, "cfl": 0.02},
    "output": {"interval": 0.002},
    "sampling": {
        "interval": 0.002,
        "integrals": {"Mass": "density"},
        "probes": {"nose": [0.5, 2, -1], "tail": [0.5, 2, -2]},
        "slices": {"side": {"y": 1.7}, "ray": {"x": 0.3, "y": 2}},
        "profiles": {"depth": {"along": "z", "of": ["density", "density / pressure"]}},
    },
}
X, Y, Z = np.arange(0.05, 1, 0.1), np.arange(1.125, 3, 0.25), np.arange(-2.75, 0, 0.5)


def density(x, y, z):
    return 9 + x + 2 * y + 2 * z


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    folder = tmp_path_factory.mktemp("box")
    run_case(load_case(BOX), folder)
    return folder


@pytest.mark.parametrize(
    ("source", "flags", "place", "axes_names", "extent", "expected"),
    [
        (".", "", "z = -1.5", "xy", [0, 1, 1, 3], density(X, Y[:, None], -1.5)),
        (".", "--slice y=1.7", "y = 1.7", "xz", [0, 1, -3, 0], density(X, 1.7, Z[:, None])),
        (".", "--slice x=0.25", "x = 0.25", "yz", [1, 3, -3, 0], density(0.25, Y, Z[:, None])),
        ("slice-side.h5", "", "y = 1.7", "xz", [0, 1, -3, 0], density(X, 1.7, Z[:, None])),
    ],
)
def test_a_plane_is_drawn_upright_with_its_own_axes(
    box, plotted, source, flags, place, axes_names, extent, expected
):
    figure = plotted(box / source, "--time=0", *flags.split())
    axes = figure.axes[0]
    np.testing.assert_allclose(axes.images[0].get_array(), expected)
    assert axes.images[0].get_extent() == pytest.approx(extent)
    assert axes.get_xlabel() + axes.get_ylabel() == axes_names
    assert figure.get_suptitle().endswith(f"10 × 8 × 6 cells, t = 0, {place}")


@pytest.mark.parametrize(
    ("source", "flags", "expected"),
    [
        (".", "--field vorticity_x", -1),
        (".", "--field vorticity_y --slice y=1", 3),
        (".", "--field vorticity --slice x=0.5", np.sqrt(14)),
        (".", "--schlieren", 3),
        ("slice-side.h5", "--field vorticity_y", 3),
        ("slice-side.h5", "--schlieren", np.sqrt(5)),
        ("slice-side.h5", "--field temperature", 50 / density(X, 1.7, Z[:, None])),
    ],
)
def test_derived_fields_on_a_plane(box, plotted, source, flags, expected):
    image = plotted(box / source, "--time=0", *flags.split()).axes[0].images[0]
    np.testing.assert_allclose(image.get_array(), expected)


@pytest.mark.parametrize(
    "words", [". --slice y=2 --slice x=0.3 --field density", "slice-ray.h5 --field density"]
)
def test_two_slices_give_a_line_with_its_exact_solution(box, plotted, words):
    source, *flags = words.split()
    axes = plotted(box / source, "--time=0", "--zlim", -3, -1, *flags).axes[0]
    computed, exact = axes.lines
    np.testing.assert_allclose(computed.get_data(), [Z[:5], density(0.3, 2, Z[:5])])
    np.testing.assert_allclose(exact.get_ydata(), density(0.3, 2, exact.get_xdata()))
    assert (axes.get_xlabel(), axes.get_xlim()) == ("z", (-3, -1))


def test_a_map_reads_only_the_layers_next_to_its_plane(box, plotted, monkeypatch):
    layers, read = set(), StoredFile.read_into

    def watched(file, target, name, region):
        layers.update(range(region[2].start, region[2].stop))
        read(file, target, name, region)

    monkeypatch.setattr(StoredFile, "read_into", watched)
    plotted(box, "--slice", "x=0.5")
    assert layers == {4, 5}
    plotted(box, "--slice", "x=0.5", "--field", "q_criterion")
    assert layers == set(range(2, 8))


@pytest.mark.parametrize("source", [".", "slice-side.h5", "profile-depth.h5"])
def test_a_film_has_a_frame_for_each_time(box, tmp_path, source):
    film = tmp_path / "film.gif"
    assert main(["plot", str(box / source), "--output", str(film), "--dpi=20"]) == 0
    with Image.open(film) as frames:
        assert frames.n_frames == 3


def test_a_profile_is_drawn_with_each_of_its_formulas(box, plotted):
    figure = plotted(box / "profile-depth.h5", "--snapshot=0")
    assert figure.get_suptitle().endswith("t = 0, mean over x and y")
    assert [axes.get_ylabel() for axes in figure.axes] == ["density", "density / pressure"]
    (line,) = figure.axes[1].lines
    np.testing.assert_allclose(line.get_data(), [Z, density(0.5, 2, Z) / 50])
    assert main(["plot", str(box / "profile-depth.h5"), "--field", "density / pressure"]) == 0
    assert (box / "profile-depth-density_pressure.png").exists()


def test_samples_have_a_graph_for_each_number_and_each_probed_field(box, plotted):
    figure, samples = plotted(box, "--samples"), open_run(box).samples
    assert [axes.get_ylabel() for axes in figure.axes[:3]] == ["Mass", "density", "x velocity"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["nose", "tail"]
    np.testing.assert_array_equal(
        figure.axes[0].lines[0].get_data(), [samples["time"], samples["Mass"]]
    )
    starts = [line.get_ydata()[0] for line in figure.axes[1].lines]
    assert starts == pytest.approx([density(0.5, 2, -1), density(0.5, 2, -2)])
    (axes,) = plotted(box, "--samples", "--field", "Tail.pressure").axes
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), samples["tail.pressure"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (". --slice x=0.5 --xlim 0 1", "along y and z, so --xlim"),
        (". --slice x=0.5 --slice y=2 --slice z=-1", "only a point"),
        (". --slice y=2 --output line.csv", "give two slices"),
        (". --slice z=1", "from -3 to 0"),
        (". --samples --history", "not both"),
        (". --samples --field mass_flux", "no 'mass_flux'"),
        ("snapshot-00000.h5 --samples", "[sampling]"),
        ("slice-side.h5 --field divergence", "this slice of case has no 'divergence'"),
        ("slice-side.h5 --slice y=2", "x=NUMBER or z=NUMBER"),
        ("slice-side.h5 slice-ray.h5", "cannot share"),
        ("profile-depth.h5 --field mach", "no 'mach'"),
    ],
)
def test_bad_requests_name_their_cause(box, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(box)
    assert main(["plot", *words.split()]) == 2
    assert cause in capsys.readouterr().err
