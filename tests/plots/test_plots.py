"""What pictures and films hold, read back from their figures and files."""

import subprocess
import sys
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from drawing import DENSITY, X, Y, coloured_share, draw
from PIL import Image, ImageSequence

from hpcweno import load_case, run_case
from hpcweno.cli.main import main
from hpcweno.errors import InputError
from hpcweno.files import open_run
from hpcweno.plots import sampling
from hpcweno.plots.options import PlotOptions, Slice
from hpcweno.plots.plot import plot
from hpcweno.plots.scenes import Scene
from hpcweno.plots.style import new_figure
from hpcweno.released.analysis import draw_history


@pytest.mark.parametrize("run", ["plane", "parts"])
def test_a_map_is_upright_labelled_and_in_true_aspect(runs, run):
    axes, bar = draw(open_run(runs / run)[0]).axes
    (image,) = axes.images
    np.testing.assert_allclose(image.get_array(), DENSITY)
    assert image.get_extent() == pytest.approx([0, 2, 1, 2])
    assert (image.origin, axes.get_aspect()) == ("lower", 1)
    assert (axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()) == ("x", "y", "density")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"fields": ["Vorticity"]}, 3),
        ({"fields": ["speed"]}, np.hypot(Y, 2 * X)),
        ({"fields": ["mach"]}, np.hypot(Y, 2 * X) / np.sqrt(7 / DENSITY)),
        ({"fields": ["entropy"]}, np.log(5 / DENSITY**1.4)),
        ({"fields": ["internal-energy"]}, 12.5 / DENSITY),
        ({"schlieren": True}, 5),
    ],
)
def test_derived_fields(runs, options, expected):
    image = draw(open_run(runs / "plane")[0], **options).axes[0].images[0]
    np.testing.assert_allclose(image.get_array(), expected)


def test_contours_lie_where_the_field_has_their_value(runs):
    figure = draw(open_run(runs / "plane")[0], contours=True, levels=3, range=(6, 12))
    (contours,) = figure.axes[0].collections
    for level, path in zip([7, 9, 11], contours.get_paths(), strict=True):
        np.testing.assert_allclose(1 + path.vertices @ [3, 4], level)


def test_a_close_up_and_a_thinned_map_keep_their_places(runs, monkeypatch):
    snapshot = open_run(runs / "plane")[0]
    axes = draw(snapshot, xlim=(1, 1.5)).axes[0]
    assert axes.get_xlim() == (1, 1.5)
    assert axes.images[0].get_extent() == pytest.approx([0.8, 1.7, 1, 2])
    np.testing.assert_allclose(axes.images[0].get_array(), DENSITY[:, 8:17])

    monkeypatch.setattr(sampling, "MOST_MAP_CELLS", 10)
    image = draw(snapshot, fields=["vorticity"]).axes[0].images[0]
    np.testing.assert_allclose(image.get_array(), np.full((8, 10), 3))
    assert image.get_extent() == pytest.approx([0, 2, 1, 2])


@pytest.mark.parametrize(
    ("text", "along", "expected"),
    [
        ("x=0.89", Y[:, 0], 3.67 + 4 * Y[:, 0]),
        ("Y = 1.5", X[0], 7 + 3 * X[0]),
        ("x=2", Y[:, 0], DENSITY[:, -1]),
    ],
)
def test_slices_interpolate_between_cells(runs, text, along, expected):
    (line,) = draw(open_run(runs / "plane")[0], slice=Slice.parse(text)).axes[0].lines
    np.testing.assert_allclose(line.get_data(), [along, expected])


def test_lines_are_overlaid_with_one_exact_solution(runs):
    snapshots = [open_run(runs / name)[-1] for name in ("sod", "sod-eno")]
    figure = draw(*snapshots)
    assert figure.get_suptitle() == "sod, 50 cells, t = 0.2"
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["DSP-WENO, adaptive flux", "ENO3, tecno flux", "exact"]
    assert [axes.get_ylabel() for axes in figure.axes] == ["density", "x velocity", "pressure"]
    _, second, exact = figure.axes[0].lines
    np.testing.assert_array_equal(second.get_ydata(), snapshots[1]["density"])
    # Toro's two plateaus, on each side of the contact.
    assert np.interp([0.5, 0.65], *exact.get_data()) == pytest.approx([0.5799, 0.3397], abs=1e-4)


def test_every_frame_of_a_film_has_the_same_scale(runs):
    run = open_run(runs / "plane")
    scene = Scene([[snapshot] for snapshot in run], ["plane"], PlotOptions(fields=["pressure"]))
    pressures = np.array([snapshot["pressure"] for snapshot in run])
    for frame in scene.frames:
        scene.draw(figure := new_figure(), frame)
        assert figure.axes[0].images[0].get_clim() == (pressures.min(), pressures.max())


def test_a_history_under_gravity_shows_the_exchange_of_energy_and_its_sum(tmp_path):
    falling = {"boundary.x": "reflecting", "gravity.acceleration": [-1], "grid.cells": 50}
    run, figure = open_run(run_case(load_case("sod", falling), tmp_path).folder), new_figure()
    names = ["energy", "potential_energy", "total_energy"]
    draw_history(figure, [run], ["sod"], PlotOptions(fields=names))
    energy, potential, total = (axes.lines[0].get_ydata() for axes in figure.axes[:3])
    np.testing.assert_allclose(potential, -energy, atol=1e-13)
    assert np.abs(total).max() < 1e-13 < 1e-3 < np.abs(energy).max()


def test_a_history_shows_how_a_total_changes(runs):
    figure = new_figure()
    draw_history(figure, [open_run(runs / "sod")], ["sod"], PlotOptions(fields=["mass"]))
    times, change = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(change, 0.75 * times, atol=1e-4)  # what flows in on the left


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["plane", "--time", "0.09", "--log", "--title", "$a^$"], "plane/density-t0.09.png"),
        (["plane", "parts", "--snapshot", "0"], "plane/density-snapshot0-compared.png"),
        (["sod", "--history", "--log"], "sod/history.png"),
        (["sod/snapshot-00001.h5", "--field", "mach"], "sod/snapshot-00001-mach.png"),
    ],
)
def test_pictures_are_named_after_what_they_show(runs, monkeypatch, arguments, name):
    monkeypatch.chdir(runs)
    assert main(["plot", *arguments, "--dpi", "40"]) == 0
    with Image.open(name) as picture:
        assert coloured_share(picture) > 0.003


def test_empty_axes_do_not_pass_for_a_picture(tmp_path):
    figure = new_figure()
    figure.add_subplot().set(title="a title", xlabel="x")
    figure.savefig(tmp_path / "empty.png", dpi=40)
    with Image.open(tmp_path / "empty.png") as picture:
        assert coloured_share(picture) == 0


def test_the_pixels_of_a_map_show_the_field(runs, tmp_path):
    options = PlotOptions(snapshot=0, colormap="winter", dpi=60)
    with Image.open(plot(runs / "plane", tmp_path / "map.png", options)) as picture:
        red, green, blue = np.moveaxis(np.asarray(picture.convert("RGB"), int), -1, 0)
    # This colour map has no red, and its green is the value. The map is left of its colour bar.
    painted = (red == 0) & (blue >= 127)
    columns = np.flatnonzero(painted.any(axis=0))
    columns = columns[: np.flatnonzero(np.diff(columns) > 1)[0] + 1]
    rows = np.flatnonzero(painted[:, columns].any(axis=1))
    at = np.ix_(
        rows[((2 - Y[:, 0]) * len(rows)).astype(int)],
        columns[(X[0] / 2 * len(columns)).astype(int)],
    )
    np.testing.assert_allclose(
        green[at] / 255, (DENSITY - DENSITY.min()) / np.ptp(DENSITY), atol=0.02
    )


@pytest.mark.parametrize("pattern", ["plane", "sod/snapshot-*.h5"])
def test_a_gif_has_a_frame_for_each_snapshot(runs, tmp_path, pattern):
    film = tmp_path / "new folder" / "film.GIF"
    assert main(["plot", *map(str, runs.glob(pattern)), "--output", str(film), "--dpi", "30"]) == 0
    with Image.open(film) as frames:
        assert (frames.n_frames, frames.info["loop"], frames.info["duration"]) == (3, 0, 100)
        seen = [frame.convert("RGB") for frame in ImageSequence.Iterator(frames)]
    assert min(map(coloured_share, seen)) > 0.003
    assert len({frame.tobytes() for frame in seen}) == 3
    assert list(film.parent.iterdir()) == [film]


def test_an_mp4_has_a_frame_for_each_snapshot(runs, tmp_path):
    film = str(tmp_path / "film.mp4")
    assert main(["plot", str(runs / "plane"), "--output", film, "--dpi", "51", "--fps", "2"]) == 0
    assert imageio_ffmpeg.count_frames_and_secs(film)[0] == 3


def test_a_missing_encoder_gives_the_command_that_installs_it(runs, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["plot", str(runs / "plane"), "--output", str(tmp_path / "film.mp4")]) == 2
    assert "pip install imageio-ffmpeg" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent", "absent"),
        ("plane --field densty", "did you mean 'density'"),
        ("sod --field vorticity", "no 'vorticity'"),
        ("sod plane", "dimensions"),
        ("sod --slice x=0.5", "two dimensions"),
        ("sod --contours", "--contours"),
        ("sod --ylim 0 1", "--range"),
        ("sod --xlim 5 6", "outside"),
        ("plane --slice z=1", "x=NUMBER"),
        ("plane --slice w=1", "z=NUMBER"),
        ("plane --slice x=1 --slice y=1.5", "only a point"),
        ("plane --zlim 0 1", "--zlim has no meaning"),
        ("plane --output a.csv", "add a --slice"),
        ("plane --slice y=0.5", "from 1 to 2"),
        ("plane --slice x=nan", "outside"),
        ("plane --xlim 5 6", "outside"),
        ("plane --snapshot 3", "from 0 to 2"),
        ("plane --range 2 1", "smaller first"),
        ("plane --log --range 0 1", "above zero"),
        ("plane --colormap rainbows", "rainbows"),
        ("plane --dpi 100000", "--dpi"),
        ("plane --label a --label b", "--label"),
        ("plane --output plane/snapshot-00000.h5", ".png"),
        ("plane --output a.gif --time 1", "every snapshot"),
        ("plane --history --field vorticity", "no 'vorticity'"),
        ("plane/snapshot-00000.h5 --history", "no history"),
    ],
)
def test_bad_requests_name_their_cause(runs, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(runs)
    assert main(["plot", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_place_that_cannot_be_written_is_named(runs, capsys):
    assert main(["plot", str(runs / "plane"), "--output", str(runs / "linear.toml/a.png")]) == 1
    assert "linear.toml/a.png" in capsys.readouterr().err


def test_the_script_needs_no_display_and_no_mpi(runs, tmp_path):
    script = Path(__file__).parents[2] / "tools" / "plot.py"
    picture = tmp_path / "plane.pdf"
    result = subprocess.run(
        [sys.executable, "-X", "importtime", script, runs / "plane", "--output", picture],
        env={"MPLBACKEND": "TkAgg", "HOME": str(Path.home()), "PMI_SIZE": "4", "PMI_RANK": "0"},
        capture_output=True,
        text=True,
        timeout=60,
        check=True,
    )
    assert picture.read_bytes().startswith(b"%PDF")
    assert "matplotlib" in result.stderr
    assert "mpi4py.MPI" not in result.stderr


@pytest.mark.parametrize("labels", [(), ("a", "b", "c")])
def test_times_that_differ_are_in_every_kind_of_label(runs, labels):
    plane, parts = open_run(runs / "plane"), open_run(runs / "parts")
    shown = [plane[1], plane[2], parts[2]]  # the last two look alike, so paths name them
    titles = [axes.get_title() for axes in draw(*shown, labels=labels).axes[:3]]
    names = labels or [snapshot.path for snapshot in shown]
    assert titles == [f"{name}, t = {t}" for name, t in zip(names, (0.1, 0.2, 0.2), strict=True)]


@pytest.mark.parametrize("kind", [str, Path])
def test_a_lone_path_field_or_label_needs_no_list(runs, kind):
    picture = plot(kind(runs / "sod"), options=PlotOptions(fields="mach", labels="mine", dpi=20))
    assert picture == runs / "sod/mach.png"
    picture.unlink()
    with pytest.raises(InputError, match="at least one run"):
        plot([])
