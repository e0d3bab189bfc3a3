"""The integrators, and steps that follow whatever an inflow does in time."""

import numpy as np
import pytest
from problems import box, row, solved

from hpcweno import Simulation, SolverError, load_case
from hpcweno.formulas import Signal
from hpcweno.parallel import Team


@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
def test_time_errors_are_of_third_order(integrator):
    wave = {"u": "2 + sin(5 * (x - 0.7 * t))"}
    common = {"scheme__reconstruction": "first-order", "time__integrator": integrator}

    def u(cfl):
        case = box([16], [wave, "outflow"], "advection", initial=wave, time__cfl=cfl, **common)
        return solved(case).field("u")

    limit = u(0.7 / 64)
    coarse, fine = (np.abs(u(cfl) - limit).max() for cfl in (0.7 / 4, 0.7 / 8))
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("name", ["sod", "viscous-tube", "rayleigh-taylor"])
def test_a_fixed_step_is_kept_whatever_the_flow_and_cut_only_to_land(name):
    cells = [20] * load_case(name).grid.dimensions
    simulation = Simulation(load_case(name, {"grid.cells": cells, "time.step": 1e-4}), Team())
    simulation.advance(0.01)
    assert (simulation.step, simulation.time) == (100, 0.01)
    simulation.advance(0.01025)
    assert (simulation.step, row(simulation)["dt"]) == (103, pytest.approx(5e-5))


def test_a_fixed_step_gives_the_flow_of_the_same_step_by_its_cfl():
    case = box([35], kind="advection", initial__u="sin(2 * pi * x)", time__cfl=0.49)
    fixed = solved(case.with_overrides({"time.cfl": 0.1, "time.step": 0.02}))
    np.testing.assert_allclose(fixed.field("u"), solved(case).field("u"), rtol=0, atol=1e-9)
    assert fixed.largest_cfl == pytest.approx(0.49)


def test_a_fixed_step_that_breaks_the_flow_is_blamed():
    with pytest.raises(SolverError, match=r"--set time\.step=0\.05"):
        solved(load_case("sod", {"time.step": 0.1, "scheme.positivity": False}))


def test_four_stages_take_half_as_many_steps():
    steps = [
        solved(box([35], kind="advection", time__integrator=name, time__end=8)).step
        for name in ("ssp-rk3", "ssp-rk43")
    ]
    assert steps == [490, 245]


# The mass that u brings in is the integral of u² / 2. In still fluid one step would reach the end.
@pytest.mark.parametrize(
    ("inflow", "mass", "tolerance"),
    [
        ("sin(2 * pi * t)^2", 3 / 16, 0.01),
        ("sin(8 * pi * t)^2", 3 / 16, 0.02),
        ("where(t > 0.6 and t < 0.9, 1, 0)", 0.15, 0.01),
        ("exp(-((t - 0.7) / 0.05)^2)", 0.05 * np.sqrt(np.pi / 8), 0.03),
    ],
)
@pytest.mark.parametrize("scheme", ["dsp-weno", "mp5", "deep-mp5"])
def test_a_late_inflow_into_still_fluid_is_not_jumped_over(inflow, mass, tolerance, scheme):
    case = box([200], [{"u": inflow}, "outflow"], "burgers", scheme__reconstruction=scheme)
    assert row(solved(case))["mass"] == pytest.approx(mass, rel=tolerance)


@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("start", [0.2 - 1e-7, 0.2137, 0.25])
def test_a_pulse_far_shorter_than_a_step_brings_its_mass(integrator, width, start):
    pulse = {"u": f"1 + ({start} < t < {start + width})"}
    settings = {"scheme__reconstruction": "first-order", "time__integrator": integrator}
    case = box([20], [pulse, "outflow"], "advection", initial__u=1, time__end=0.3, **settings)
    # Each edge of the pulse falls somewhere in a step that is at most a quarter as long as it.
    assert row(solved(case))["mass"] - 1 == pytest.approx(0.7 * width, rel=0.2)


@pytest.mark.parametrize("switch", ["velocity", "wall"])
def test_a_brief_jet_into_a_cold_gas_is_not_jumped_over(switch):
    on = "(0.31 < t < 0.36)"
    jet = {"density": 1, "velocity_x": 1, "pressure": 1e-6}
    jet |= {"velocity_x": on} if switch == "velocity" else {"wall": f"not {on}"}
    case = box([400], [jet, "wall"], initial__pressure=1e-6, scheme__reconstruction="mp5")
    mass = row(solved(case.with_overrides({"time.end": 0.5})))["mass"]
    assert mass - 1 == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(
    "density",
    ["where(x < 20 * t, 8, 1.4)", "8 * (x < 20 * t) + 1.4 * (x >= 20 * t)", "2 + sin(9 * t)"],
)
def test_an_inflow_that_the_steps_already_follow_does_not_change_them(density, monkeypatch):
    side = {"density": density, "pressure": 20}
    case = box([24, 8], "outflow", boundary__y=["wall", side], time__max_steps=30)
    guarded = solved(case).time
    monkeypatch.setattr(Signal, "is_resolved", lambda *_: True)
    assert solved(case).time == guarded


def test_a_cusp_in_time_does_not_stall_the_run():
    case = box([10], [{"u": "abs(t - 0.3)^0.1"}, "outflow"], "advection")
    assert solved(case).step < 1000


def test_the_stable_step_is_the_next_one_and_changes_nothing():
    simulation = Simulation(load_case("sod"), Team())
    announced = simulation.stable_step()
    assert simulation.step == 0
    simulation.take_step(1)
    assert simulation.time == announced
