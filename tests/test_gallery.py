"""The gallery has every 2D and 3D built-in case, and is what tools/gallery.py makes."""

import runpy
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from hpcweno import load_case
from hpcweno.case.loading import builtin_cases
from hpcweno.cli.main import build_parser

ROOT = Path(__file__).parents[1]
SCRIPT = ROOT / "tools/gallery.py"
IMAGES = ROOT / "docs/images"
gallery = SimpleNamespace(**runpy.run_path(str(SCRIPT)))


def test_the_table_has_each_2d_and_3d_case_once():
    listed = [name for section in gallery.SECTIONS.values() for name in section]
    wanted = [name for name in builtin_cases() if len(load_case(name).grid.cells) > 1]
    assert sorted(listed) == sorted(wanted)


def test_the_page_and_the_pictures_are_the_scripts():
    assert (ROOT / "docs/gallery.md").read_text() == gallery.page()
    assert {path.stem for path in (IMAGES / "gallery").iterdir()} == set(gallery.CASES)


def test_the_montage_is_wide_and_shows_the_present_pictures():
    made, kept = gallery.montage(IMAGES / "gallery"), Image.open(IMAGES / "gallery.png")
    assert made.size == kept.size
    assert made.width > 2 * made.height
    assert np.abs(np.asarray(made, float) - np.asarray(kept.convert("RGB"))).mean() < 1


@pytest.mark.parametrize("name", gallery.CASES)
def test_the_commands_parse(name):
    for command in gallery.commands(name):
        _, *words = shlex.split(command)
        build_parser(words[0]).parse_args(words)


def test_the_script_draws_a_case_and_does_not_run_it_twice(python, tmp_path):
    first = python(SCRIPT, "wedge", "--docs", "docs")
    assert first.returncode == 0, first.stderr
    assert (tmp_path / "docs/gallery.md").read_text() == gallery.page()
    picture = tmp_path / "docs/images/gallery/wedge.png"
    assert len(Image.open(picture).getcolors()) > 100
    written = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("snapshot-*.h5")}
    assert written

    picture.unlink()
    second = python(SCRIPT, "wedge", "--docs", "docs")
    assert second.returncode == 0, second.stderr
    assert picture.exists()
    assert {path: path.stat().st_mtime_ns for path in written} == written


def test_a_case_outside_the_gallery_is_refused(python, tmp_path):
    result = python(SCRIPT, "sod", "--docs", "docs")
    assert result.returncode == 2
    assert "has no sod" in result.stderr
    assert not list(tmp_path.iterdir())
