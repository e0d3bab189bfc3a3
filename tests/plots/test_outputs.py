"""Tables of line plots, long films, and the files that a plot may replace."""

import csv
import gc
import shutil
import weakref

import numpy as np
import pytest
from drawing import X
from PIL import Image

from hpcweno import open_run
from hpcweno.cli.main import main
from hpcweno.plots.files import FILM_SUFFIXES, PICTURE_SUFFIXES, save_film
from hpcweno.plots.options import PlotOptions
from hpcweno.plots.scenes import Scene


@pytest.fixture
def exported(runs, tmp_path, monkeypatch):
    def command(arguments):
        monkeypatch.chdir(runs)
        assert main(["plot", *arguments.split(), "--output", str(tmp_path / "lines.csv")]) == 0
        with (tmp_path / "lines.csv").open() as file:
            columns = list(zip(*csv.reader(file), strict=True))
        return {name: np.array([float(v or "nan") for v in values]) for name, *values in columns}

    return command


def test_a_table_has_every_digit_and_the_exact_solution_at_the_cells(runs, exported):
    table, snapshot = exported("sod"), open_run(runs / "sod")[-1]
    assert list(table) == ["x", *snapshot, *(f"{name} (exact)" for name in snapshot)]
    np.testing.assert_array_equal(table["x"], snapshot.x)
    for name in snapshot:
        np.testing.assert_array_equal(table[name], snapshot[name])
    assert table["density (exact)"][[25, 32]] == pytest.approx([0.5799, 0.3397], abs=1e-4)


def test_a_table_names_each_run_and_time_and_keeps_to_the_window(exported):
    table = exported("sod sod-eno --field mach --time 0 --time 1 --xlim 0.2 0.3")
    assert list(table)[1:3] == [f"mach (DSP-WENO; adaptive flux; t = {t})" for t in (0, 0.2)]
    assert len(table) == 7
    np.testing.assert_allclose(table["x"], [0.21, 0.23, 0.25, 0.27, 0.29])


def test_a_table_of_a_slice(exported):
    table = exported("plane --slice y=1.5 --snapshot 0")
    np.testing.assert_allclose(list(table.values()), [X[0], 7 + 3 * X[0]])


def test_runs_with_different_steps_each_fill_their_own_rows(runs, exported):
    table = exported("sod sod-eno --history --field density_min")
    for name, values in zip(("sod", "sod-eno"), list(table.values())[1:], strict=True):
        history, filled = open_run(runs / name).history, ~np.isnan(values)
        np.testing.assert_array_equal(table["time"][filled], history["time"])
        np.testing.assert_array_equal(values[filled], history["density_min"])


@pytest.mark.slow
def test_a_film_keeps_no_earlier_frame(runs, tmp_path, monkeypatch):
    run, images, alive = open_run(runs / "plane"), [], []
    scene = Scene([[snapshot] for snapshot in run] * 2, ["plane"], PlotOptions())
    create, draw = Image.Image.__init__, scene.draw

    def watched_create(image):
        create(image)
        images.append(weakref.ref(image))

    def watched_draw(figure, frame):
        gc.collect()
        alive.append(sum(image() is not None for image in images))
        draw(figure, frame)

    monkeypatch.setattr(Image.Image, "__init__", watched_create)
    monkeypatch.setattr(scene, "draw", watched_draw)
    save_film(scene, tmp_path / "film.gif", 20, 10)
    assert len(images) >= 6
    assert max(alive) <= 1


@pytest.mark.parametrize("suffix", [*PICTURE_SUFFIXES, *FILM_SUFFIXES])
def test_a_plot_replaces_an_earlier_plot_but_nothing_else(runs, tmp_path, capsys, suffix):
    path = tmp_path / f"figure{suffix}"
    source = runs / "sod/snapshot-00000.h5"
    command = ["plot", str(source), "--field=density", "--dpi=20", "--output", str(path)]
    if suffix in (".svg", ".mp4"):
        path.write_text("A week's work")
    else:
        Image.new("RGB", (4, 4)).save(path)
    before = path.read_bytes()
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert path.read_bytes() == before
    assert main([*command, "--overwrite"]) == 0
    assert main(command) == 0


def test_a_picture_with_the_default_name_is_kept_too(runs, tmp_path):
    folder = shutil.copytree(runs / "sod", tmp_path / "sod")
    Image.new("RGB", (4, 4)).save(folder / "density.png")
    assert main(["plot", str(folder), "--field", "density"]) == 2
    with Image.open(folder / "density.png") as picture:
        assert picture.size == (4, 4)


def test_a_table_is_replaced_only_on_request_and_a_runs_own_never(runs, tmp_path):
    folder = shutil.copytree(runs / "sod", tmp_path / "sod")
    (folder / "mine.csv").write_text("x,measured\n")
    history = (folder / "history.csv").read_bytes()
    command = ["plot", str(folder), "--history", "--output"]
    assert main([*command, str(folder / "mine.csv")]) == 2
    assert (folder / "mine.csv").read_text() == "x,measured\n"
    assert main([*command, str(folder / "mine.csv"), "--overwrite"]) == 0
    assert (folder / "mine.csv").read_text().startswith("time,dt,mass_change,")
    for name in "history.csv", "samples.csv":
        assert main([*command, str(folder / name), "--overwrite"]) == 2
    assert (folder / "history.csv").read_bytes() == history
