"""Each sample is there once, whatever interrupts the run."""

import random
import shutil
import time

import h5py
import numpy as np
import pytest
from running import RESAVED, background, contents
from sampled import assert_same_samples, sampled_case

from hpcweno import InputError, RunError, SolverError, load_case, open_run, run_case
from hpcweno.files import open_sampled

HALF = {"time.end": 0.1}


@pytest.fixture
def half(tmp_path):
    return run_case(sampled_case(2, HALF), tmp_path / "out").folder


def test_a_restart_after_every_step_gives_the_same_files(tmp_path):
    case = sampled_case(2, {"sampling.interval": 0.035})
    while run_case(case, tmp_path / "out", restart=True, deadline=0.0).stopped_by:
        with h5py.File(tmp_path / "out/slice-cut.h5") as file:
            assert np.isfinite(file["time"]).all()
    unbroken = contents(run_case(case, tmp_path / "unbroken").folder)
    assert contents(tmp_path / "out") == unbroken
    assert contents(run_case(case, tmp_path / "out", restart=True).folder) == unbroken


def test_samples_from_after_the_checkpoint_are_taken_again(half, tmp_path):
    checkpoint = (half / "checkpoint.h5").read_bytes()
    run_case(sampled_case(2, {"sampling.interval": None}), half, restart=True)
    (half / "checkpoint.h5").write_bytes(checkpoint)
    run_case(sampled_case(2), half, restart=True)
    assert_same_samples(half, run_case(sampled_case(2), tmp_path / "unbroken").folder)


@pytest.mark.slow
@pytest.mark.parallel
def test_kills_on_changing_rank_counts(launcher, tmp_path):
    chance, folder = random.Random(3), tmp_path / "out"
    busy = {"time.end": 100, "output.interval": None, "sampling.interval": 0.02}
    case = sampled_case(2, busy | {"output.checkpoint_minutes": 2e-4})
    (tmp_path / "case.toml").write_text(case.to_toml())
    taken = 0

    def samples():
        path = folder / "slice-cut.h5"
        return len(open_sampled(path).times) if path.exists() else 0

    for ranks in (2, 1, 1):
        command = [*launcher(ranks), "-m", "hpcweno", "run", "case.toml", "--restart"]
        with background([*command, "--output", folder], tmp_path) as job:
            job.wait_for(lambda taken=taken: samples() > taken + 10)
            time.sleep(chance.uniform(0, 0.02))
            assert job.kill().returncode not in (0, 2, 75)
        taken = samples()
        assert (open_run(folder).slices["cut"]["density"] > 0).all()
    case = sampled_case(2, busy | {"time.end": round(0.02 * (taken + 3), 2)})
    run_case(case, folder, restart=True)
    assert_same_samples(folder, run_case(case, tmp_path / "unbroken").folder)


def test_a_restart_may_add_samples_and_change_the_interval(half):
    before = open_run(half).samples
    more = {"sampling.maxima.top": "density", "sampling.slices.new": {"x": 1}}
    run_case(sampled_case(2, more | {"sampling.interval": 0.1}), half, restart=True)
    run = open_run(half)
    np.testing.assert_equal({name: run.samples[name][:-1] for name in before}, before)
    np.testing.assert_equal(run.samples["top"], [np.nan] * 3 + [run[-1]["density"].max()])
    assert run.slices["new"].times.tolist() == [0.2]


def test_an_end_at_the_checkpoint_is_sampled(tmp_path):
    run_case(sampled_case(2), tmp_path, deadline=0.0)
    run = open_run(run_case(sampled_case(2, {"time.max_steps": 1}), tmp_path, restart=True).folder)
    assert run.samples["step"].tolist() == run.slices["cut"].steps.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sampling.integrals.kinetic", "density"),
        ("sampling.probes.seam", [1, 0]),
        ("sampling.slices.cut", {"y": 0.1}),
        ("sampling.profiles.layer", None),
        ("sampling", None),
    ],
)
def test_a_restart_may_not_change_or_drop_one(half, key, value):
    before = contents(half)
    with pytest.raises(InputError, match=f"{key}.* was "):
        run_case(sampled_case(2, {key: value}), half, restart=True)
    assert contents(half) == before


def test_a_table_that_a_spreadsheet_has_saved_goes_on(half, tmp_path):
    path = half / "samples.csv"
    path.write_bytes(RESAVED["semicolons and decimal commas"](path.read_text()).rstrip())
    run_case(sampled_case(2), half, restart=True)
    assert_same_samples(half, run_case(sampled_case(2), tmp_path / "unbroken").folder)


def test_a_slice_that_xarray_has_saved_is_read_but_not_continued(half):
    import xarray  # Here, so that the parallel tests can be collected without it.

    path = half / "slice-cut.h5"
    density = open_sampled(path)["density"]
    xarray.load_dataset(path).to_netcdf(path)
    np.testing.assert_array_equal(open_sampled(path)["density"], density)
    before = contents(half)
    with pytest.raises(InputError, match=r"slice-cut\.h5 has been edited or saved again"):
        run_case(sampled_case(2), half, restart=True)
    assert contents(half) == before


def test_overwrite_removes_the_runs_samples_but_no_copy_of_them(half):
    shutil.copy(half / "slice-cut.h5", half / "slice-cut-old.h5")
    run_case(sampled_case(2, {"sampling": None}), half, overwrite=True)
    assert [path.name for path in half.glob("[sp][alr]*")] == ["slice-cut-old.h5"]


@pytest.mark.parametrize("name", ["samples.csv", "slice-cut.h5"])
@pytest.mark.parametrize("how", ["overwrite", "restart"])
def test_a_users_file_of_such_a_name_is_never_replaced(tmp_path, name, how):
    run_case(sampled_case(2, {"sampling": None} | HALF), tmp_path)
    (tmp_path / name).write_text("step,time\n0,0\n")
    with pytest.raises(InputError, match=f"would replace .*{name}"):
        run_case(sampled_case(2), tmp_path, **{how: True})
    run_case(sampled_case(2, {"sampling": None}), tmp_path, **{how: True})
    assert (tmp_path / name).read_text() == "step,time\n0,0\n"


@pytest.mark.parametrize("time", [0.1, 0.2])
def test_a_file_replaced_during_the_run_is_not_written_into(tmp_path, time):
    path = tmp_path / "slice-cut.h5"

    def meddle(simulation):
        if simulation.time > time - 0.06:
            path.write_text("mine")

    with pytest.raises(RunError, match="another program has replaced it"):
        run_case(sampled_case(2), tmp_path, observers=[meddle])
    assert path.read_text() == "mine"
    assert not (tmp_path / "checkpoint.h5").exists()


def test_a_breakdown_leaves_the_samples_up_to_it(tmp_path):
    crashing = {
        "grid.cells": 50,
        "initial.pressure": "where(x < 0.5, 1000, 0.01)",
        "scheme": {"reconstruction": "sp-weno", "positivity": False},
        "time.cfl": 0.05,
        "sampling.profiles.all": {"along": "x", "of": "pressure"},
    }
    with pytest.raises(SolverError, match="last-good"):
        run_case(load_case("sod", crashing), tmp_path)
    last_good = open_run(tmp_path / "last-good.h5")[0]
    assert open_run(tmp_path).samples["step"][-1] == last_good.step
    with h5py.File(tmp_path / "profile-all.h5") as file:
        np.testing.assert_array_equal(file["pressure"][-1], last_good["pressure"])
