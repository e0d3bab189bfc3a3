"""Programs written against the inner parts of earlier releases, in their own spelling."""

# ruff: noqa: I001 (it takes the moved modules for another package's)

import math
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from hpcweno import InputError, RunError, Simulation, load_case, load_network, open_run, reconstruct
from hpcweno.case import Table, functions, key, parse_case, schema, values
from hpcweno.case.faults import Faults
from hpcweno.case.parameters import define_parameters
from hpcweno.case.scope import Scope
from hpcweno.case.writing import resolved_toml
from hpcweno.kernels import RECONSTRUCTIONS
from hpcweno.output import disk, open_snapshot
from hpcweno.parallel import Team
from hpcweno.parts import BOUNDARIES, TERMS
from hpcweno.run import estimates, run_case
from hpcweno.run.loop import Loop
from hpcweno.run.progress import Progress
from hpcweno.run.recorder import Recorder
from hpcweno.run.stability import Entropy, cfl_warnings, entropy_warnings
from hpcweno.run.start import Start, plan_start, require_output_fits
from hpcweno.run.stopping import Request, StopFlag
from hpcweno.solver.boundaries import BoundaryKind
from hpcweno.solver.convection import Convection
from hpcweno.solver.state import store_fields
from hpcweno.solver.stepper import STAGES, Stepper
from hpcweno.solver.terms import Forcing
from hpcweno.solver.timestep import StepControl

SOD = load_case("sod", {"grid.cells": 40, "output.interval": 0.1, "time.end": 0.2})
AFRESH = Start(None, None, 0)


@pytest.fixture(scope="module")
def plain_run(tmp_path_factory):
    return open_run(run_case(SOD, tmp_path_factory.mktemp("plain")).folder)


def assert_same_run(folder, expected):
    run = open_run(folder)
    assert list(run.times) == [0, 0.1, 0.2]
    np.testing.assert_array_equal(run[-1]["density"], expected[-1]["density"])
    np.testing.assert_equal(run.history, expected.history)


def test_a_loop_of_ones_own_records_a_run_that_can_be_restarted(tmp_path, plain_run):
    simulation = Simulation(SOD)
    recorder = Recorder(simulation, tmp_path, AFRESH)
    recorder.write_snapshot()
    recorder.history.rows.append(simulation.record())
    while simulation.time < 0.1:
        simulation.take_step(0.1)
        recorder.history.rows.append(simulation.record())
    recorder.write_snapshot()
    recorder.write_snapshot()
    recorder.flush_history()
    assert open_run(tmp_path).history["step"][-1] == simulation.step
    recorder.write_checkpoint()
    assert (recorder.snapshots.count, recorder.longest_write > 0) == (2, True)
    assert open_snapshot(recorder.write_last_good()).time == 0.1

    assert run_case(SOD, tmp_path, restart=True).steps == plain_run[-1].step - simulation.step
    assert_same_run(tmp_path, plain_run)


def test_a_loop_stops_at_its_deadline_and_another_goes_on(tmp_path, plain_run):
    recorder = Recorder(Simulation(SOD), tmp_path, AFRESH)
    assert Loop(recorder, Progress(), StopFlag(), time.monotonic()).run() == Request.WALL_TIME

    start = plan_start(SOD, tmp_path, restart=True, overwrite=False)
    simulation = Simulation(SOD, network=start.network, initialise=False)
    start.checkpoint.read_into(simulation.conserved(), simulation.block.slices)
    simulation.restore(start.checkpoint.progress)
    assert 0 < simulation.time < 0.1
    loop = Loop(Recorder(simulation, tmp_path, start), Progress(), StopFlag(), None)
    assert loop.run() == Request.NONE
    assert_same_run(tmp_path, plain_run)


def test_sizes_and_refusals(tmp_path, monkeypatch):
    large = SOD.with_overrides({"grid.cells": 10**6, "output.precision": "single"})
    assert estimates.checkpoint_bytes(large) == pytest.approx(4 * 8e6, rel=1e-3)
    assert estimates.snapshot_bytes(large, 1) == pytest.approx(3 * 4e6 + 8e6, rel=1e-3)
    with pytest.raises(InputError, match="100,001 snapshots"):
        estimates.require_few_enough(large, 1, 100_001)
    monkeypatch.setattr(disk, "free_bytes", lambda folder: 90e6)
    estimates.require_room(large, 1, tmp_path, 3, freed=3e6)
    with pytest.raises(RunError, match="3 snapshots and a checkpoint need 92 MB"):
        require_output_fits(large, 1, tmp_path, AFRESH)


def test_warnings():
    assert cfl_warnings(SOD) == []
    assert "above 0.6" in cfl_warnings(SOD.with_overrides({"time.cfl": 0.7}))[0]
    uniform = {"density": 2, "velocity_x": 0, "pressure": 1}
    box = SOD.with_overrides({"initial": uniform, "exact": None, "boundary.x": "periodic"})
    first = Entropy.of(Simulation(box))
    assert first == pytest.approx((2 * 1.4 * math.log(2) / 0.4, 2 / 0.4))
    grown = Entropy(first.total + 0.01, first.size)
    assert "entropy grew" in entropy_warnings(box, first, grown)[0]
    assert entropy_warnings(box, grown, first) == entropy_warnings(SOD, first, grown) == []


def test_the_parts_of_a_case():
    case = load_case("kh256", {"grid.cells": [6, 4], "initial.velocity_y": "noise(3)"})
    assert schema.field_names("euler", 2) == ("density", "velocity_x", "velocity_y", "pressure")
    sections = {name: getattr(case, name) for name in schema.SECTIONS}
    text = resolved_toml(schema.Heading(case.name, case.description), case.parameters, sections)
    assert tomllib.loads(text) == tomllib.loads(case.to_toml())
    assert parse_case(text) == case
    noise = functions.noise(3, np.arange(6), np.arange(4)[:, None])
    np.testing.assert_allclose(Simulation(case).field("velocity_y"), noise, rtol=1e-14)
    assert list(define_parameters({"a": "2 * gamma"}, 1.4, Scope(1), Faults())) == ["a"]


@pytest.mark.parametrize("density", [2, 2000])
def test_a_stepper_is_filled_and_surveyed(density):
    simulation = Simulation(SOD)
    equation, team = simulation.equation, Team()
    stepper = Stepper(equation, simulation.network, simulation.decomposition, team)
    fields = {"density": lambda _: density, "velocity_x": lambda _: 0, "pressure": lambda _: 1}
    units = store_fields(equation, stepper.storage, 0, fields, team)
    assert (units.amount == 1) == (density == 2)
    assert stepper.survey(0).totals[0] * units.amount == pytest.approx(40 * density)
    assert STAGES == ((1, 0), (1 / 4, 1), (2 / 3, 0.5))
    control = StepControl(equation, stepper=stepper, team=team)
    dt = control.step_size(0.0, 1.0, stepper.survey(0), units)
    assert dt == pytest.approx(0.4 / 40 / math.sqrt(1.4 / density))
    after = stepper.attempt(0.0, dt, units, 0)
    assert after.totals[0] * units.amount == pytest.approx(40 * density)


USING_THE_EXAMPLES = """
from hpcweno import load_case, run_case
from hpcweno.parts import OBSERVERS

OBSERVERS.register("limiting", Limiting)
stream = {"density": 1, "velocity_x": 3, "pressure": 50}
sides = [{"kind": "fading", "factor": 0.5}, "outflow"]
tables = {"initial": stream, "exact": None, "boundary.x": sides, "time.end": 0.02}
run_case(load_case("sod", tables | {"drag.rate": 2, "limiting.above": 0}), "dragged")
parting = {"initial.velocity_x": "where(x < 0.5, -20, 20)", "time.end": 0.01, "exact": None}
run_case(load_case("sod", parting | {"limiting.above": 0}), "limited")
"""


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.parallel)])
def test_the_three_examples_as_release_1_1_printed_them(python, tmp_path, ranks):
    examples = (Path(__file__).parent / "data/examples-1.1.txt").read_text()
    result = python("-c", examples + USING_THE_EXAMPLES, ranks=ranks)
    assert result.returncode == 0, result.stderr
    last = open_run(tmp_path / "dragged")[-1]
    np.testing.assert_allclose(last["velocity_x"][last.x > 0.6], 3 * math.exp(-0.04), rtol=1e-9)
    assert last["density"][0] < 0.9
    history = open_run(tmp_path / "limited").history
    limited = np.transpose([history["step"], history["limited_faces"]])
    listed = np.loadtxt(tmp_path / "limited/limiting.csv", delimiter=",", skiprows=1)
    assert len(listed)
    np.testing.assert_array_equal(listed, limited[limited[:, 1] > 0])


def test_a_term_of_release_1_1_reaches_its_block_through_convection():
    @dataclass(frozen=True)
    class HeaterKeys(Table):
        power: float = key(values.number)

    class Heater(Forcing):
        keys = HeaterKeys

        def __init__(self, settings, convection):
            super().__init__(settings, convection=convection)
            assert isinstance(convection, Convection)
            block, case = convection.storage.block, convection.equation.case
            cells = sum(len(block.slab_indices(slab)[0]) for slab in block.slabs())
            self.volume = self.convection.team.sum(np.array([cells * case.grid.cell_volume]))[0]

        def rates(self, cells):
            return {"energy": self.settings.power / self.volume / (cells.gamma - 1)}

    TERMS.register("heater", Heater)
    try:
        still = {"initial": {"density": 1, "pressure": 1}, "exact": None, "grid.x": [0, 2]}
        simulation = Simulation(SOD.with_overrides(still | {"heater.power": 3}))
        simulation.advance()
    finally:
        TERMS.unregister("heater")
    np.testing.assert_allclose(simulation.field("pressure"), 1 + 0.2 * 3 / 2, rtol=1e-13)


def test_every_listed_reconstruction_takes_a_network_of_dsp_weno():
    network = load_network("paper-recipe")
    for name in RECONSTRUCTIONS:
        minus, plus = reconstruct(np.ones(8), name, network=network)
        assert (minus == 1).all() and (plus == 1).all()


def test_a_side_of_ones_own_may_be_called_axis():
    class Repeating(BoundaryKind):
        def fill(self, layers):
            layers.ghosts[...] = layers.edge

    built_in = BOUNDARIES["axis"]
    BOUNDARIES.register("axis", Repeating)
    try:
        simulation = Simulation(SOD.with_overrides({"boundary.x": "axis"}))
        simulation.advance()
    finally:
        BOUNDARIES.register("axis", built_in)
    assert simulation.field("density")[0] == pytest.approx(1, rel=1e-3)
