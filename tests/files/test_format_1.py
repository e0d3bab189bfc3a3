"""Files written by release 1.0 must open and continue for good. Never make them again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpcweno import InputError, load_case, open_run
from hpcweno.run import run_case

STORED = Path(__file__).parents[1] / "data" / "format-1"


@pytest.mark.parametrize("name", ["single", "per-rank", "series.h5"])
def test_they_open(name):
    run = open_run(STORED / name)
    assert run.times.tolist() == [0, 0.05]
    x, y = np.meshgrid((np.arange(12) + 0.5) / 6, (np.arange(9) + 0.5) / 9)
    density = 2 + 0.5 * np.sin(np.pi * x) * np.cos(2 * np.pi * y)
    np.testing.assert_allclose(run[0]["density"], density, rtol=1e-14)
    assert run[1]["density"].mean() == pytest.approx(2, rel=1e-14)


@pytest.mark.parametrize("name", ["single", "per-rank"])
def test_they_continue(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    # With the folder's own copy of the network, so that a retrained built-in one changes nothing.
    changes = {"time.end": 0.1, "scheme.network": str(folder / "case-network.toml")}
    summary = run_case(load_case(folder / "case.toml", changes), folder, restart=True)
    run, expected = open_run(folder), open_run(STORED / "continued.h5")[0]
    assert run.times.tolist() == [0, 0.05, 0.1]
    assert summary.steps == expected.step - run[1].step
    assert run.history["step"].tolist() == list(range(expected.step + 1))
    for field in expected:
        # The network works in single precision, and vector paths differ in its round-off.
        np.testing.assert_allclose(run[-1][field], expected[field], rtol=0, atol=1e-6)


def test_a_parameter_named_z_keeps_its_meaning():
    first = open_run(STORED / "parameter-z")[0]
    assert first.z is None
    np.testing.assert_allclose(first["velocity_x"], 0.25, rtol=1e-15)
    np.testing.assert_allclose(first["pressure"][:, 0], 2 + 0.25 * np.cos(np.pi * first.y))


@pytest.mark.parametrize(
    ("name", "source", "overrides", "ends"),
    [
        ("parameter-z", STORED / "parameter-z.toml", {}, (0.1, 0.2)),
        ("parameter-z", STORED / "parameter-z/case.toml", {}, (0.1, 0.2)),
        ("built-in", "blast-waves", {"grid.cells": 40, "output.interval": 0.002}, (0.004, 0.006)),
        ("sedov", "sedov", {"grid.cells": [8, 8], "output.interval": 0.02}, (0.04, 0.1)),
    ],
)
@pytest.mark.parametrize("with_checkpoint", [True, False])
def test_a_run_with_the_default_scheme_goes_on_with_the_one_it_began_with(
    tmp_path, name, source, overrides, ends, with_checkpoint
):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    if not with_checkpoint:
        (folder / "checkpoint.h5").unlink()
    for end in ends:  # The second restart reads a checkpoint of today's format.
        run_case(load_case(source, overrides | {"time.end": end}), folder, restart=True)
    run, expected = open_run(folder), open_run(STORED / f"{name}-continued.h5")[0]
    assert run.case.scheme.flux == "tecno"
    assert run[-1].file.attributes["network_sha256"] == expected.file.attributes["network_sha256"]
    assert run.history["step"].tolist() == list(range(expected.step + 1))
    for field in expected:
        size = np.abs(expected[field]).max()
        np.testing.assert_allclose(run[-1][field], expected[field], rtol=0, atol=1e-5 * size)
    assert not list(folder.glob("*.edited-*"))


@pytest.mark.parametrize("change", [{"scheme.flux": "adaptive"}, {"scheme.dissipation": "rusanov"}])
def test_such_a_run_still_refuses_a_scheme_that_the_user_changes(tmp_path, change):
    folder = shutil.copytree(STORED / "built-in", tmp_path / "out")
    with pytest.raises(InputError, match=f"{next(iter(change))} was"):
        run_case(load_case("blast-waves", {"grid.cells": 40} | change), folder, restart=True)
