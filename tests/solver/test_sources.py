"""Sources, sponges, and the outlet that holds a pressure."""

import numpy as np
import pytest
from gases import everything, fifth_order
from problems import box, row, solved

from hpcweno import InputError, Simulation, SolverError
from hpcweno.parallel import Team


def test_cooling_follows_its_ordinary_differential_equation():
    # dT/dt = -0.1 (γ - 1) ρ sqrt(T) / R, so sqrt(T) falls linearly.
    case = fifth_order(
        [8],
        initial={"density": 3, "pressure": 24},
        equation__gas_constant=2,
        source={"energy": "-0.1 * density^2 * sqrt(temperature)"},
    )
    simulation = solved(case)
    np.testing.assert_allclose(simulation.field("pressure"), 6 * (2 - 0.03) ** 2, rtol=1e-9)
    assert not simulation.entropy_only_falls


@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
def test_a_scalars_source_is_taken_at_every_stage(integrator):
    settings = {"initial__u": 50, "source__u": "-u * cos(3 * t)", "time__integrator": integrator}
    simulation = solved(box([40], kind="advection", **settings))
    np.testing.assert_allclose(simulation.field("u"), 50 * np.exp(-np.sin(3) / 3), rtol=3e-5)


def test_a_source_in_still_fluid_shortens_the_step_to_the_speeds_that_it_makes():
    source = {"source__u": "(4 - u^2) / 8", "time__end": 4, "scheme__reconstruction": "mp5"}
    simulation = solved(box([20], kind="burgers", **source))
    np.testing.assert_allclose(simulation.field("u"), 2 * np.tanh(4 / 4), rtol=1e-4)


def test_a_flash_between_the_stages_is_not_missed():
    case = fifth_order([8], source={"energy": "1e4 * (0.3123 < t < 0.3124) * (1 + 0 * x)"})
    assert row(solved(case))["energy"] - 2.5 == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(
    ("kind", "source"),
    [
        ("euler", {"energy": "-1e4 * (pressure - 0.999)"}),
        ("euler", {"energy": "-1e3 * density^2 * sqrt(temperature)"}),
        ("euler", {"momentum_x": "-400 * density * (velocity_x - 1e-9)"}),
        ("euler", {"energy": "-1e9 * (t > 0.37) * pressure"}),
        ("advection", {"u": "1 - 300 * u"}),
    ],
)
def test_a_stiff_source_is_named(kind, source):
    with pytest.raises(
        SolverError, match=r"source is too stiff for the step .* at x = .*time\.cfl"
    ):
        solved(box([20], kind=kind, source=source))


def test_the_step_that_the_message_suggests_serves():
    case = box([20], source={"energy": "-3e3 * (pressure - 0.9)"}, time__end=0.05)
    with pytest.raises(SolverError) as caught:
        solved(case)
    cfl = float(str(caught.value).split("time.cfl=")[1].split(",")[0])
    pressure = solved(case.with_overrides({"time.cfl": cfl})).field("pressure")
    np.testing.assert_allclose(pressure, 0.9, rtol=1e-9)


@pytest.mark.parametrize(
    ("source", "field", "threshold"),
    [
        ({"energy": "1e3 * (pressure < 7)"}, "pressure", 7),
        ({"mass": "-1e3 * (density > 0.2)"}, "density", 0.2),
        ({"dye": "1e3 * (dye < 1)"}, "dye", 1),
    ],
)
def test_a_strong_source_stops_where_it_is_switched_off(source, field, threshold):
    simulation = solved(box([8], source=source, equation__tracers=["dye"]))
    np.testing.assert_allclose(simulation.field(field), threshold, rtol=0.05)


def test_a_source_without_a_value_is_named():
    with pytest.raises(SolverError, match=r"source is not finite at x = 0\.025"):
        solved(box([20], source={"mass": "sqrt(0.5 - t)"}))


@pytest.mark.parametrize(("scheme", "flow"), [("mp5", 0.3), ("dsp-weno", 0)])
def test_a_sound_pulse_hardly_comes_back_from_a_sponge(scheme, flow):
    pulse = "1e-3 * exp(-(x - 6)^2 / 0.2)"
    still = {"density": 1.4, "velocity_x": flow, "pressure": 1}
    initial = {
        "density": f"1.4 + {pulse}",
        "velocity_x": f"{flow} + {pulse} / 1.4",
        "pressure": f"1 + {pulse}",
    }
    case = box(
        [220],
        [still, {"kind": "outflow", "pressure": 1}],
        grid__x=[0, 11],
        initial=initial,
        time={"end": 7, "integrator": "ssp-rk43"},
        scheme__reconstruction=scheme,
    )
    sponge = {"sponge": {"rate": "20 * max(0, x - 9)^2", "state": still}}
    bare, damped = (
        np.abs(solved(each).field("pressure") - 1).max()
        for each in (case, case.with_overrides(sponge))
    )
    assert bare > 0.8e-3
    assert damped < 0.001e-3


def test_outflow_reflects_an_oblique_shock_and_a_sponge_prevents_that():
    """As the manual says. The shock is of Mach 2, and leaves a uniform pressure of 4.5."""
    states = {
        "density": ("1.4 * 8 / 3", 1.4),
        "velocity_x": (1.25 * 0.8, 0),
        "velocity_y": (1.25 * 0.6, 0),
        "pressure": (4.5, 1),
    }
    shock = {
        name: f"where(0.8 * x + 0.6 * y < 0.3 + 2 * t, {behind}, {ahead})"
        for name, (behind, ahead) in states.items()
    }
    time = {"end": 0.6, "integrator": "ssp-rk43"}
    case = fifth_order([32, 32], shock, boundary__y=[shock, "outflow"], initial=shock, time=time)
    sponge = {"sponge.rate": "2000 * max(0, y - 0.75)^2"}
    bare, damped = (
        np.abs(solved(each).field("pressure")[:, :24] / 4.5 - 1).max()
        for each in (case, case.with_overrides(sponge))
    )
    assert bare > 0.03
    assert damped < 0.01


def test_a_strong_sponge_shortens_the_step_and_relaxes_at_its_rate():
    sponge = {"rate": "1e4 * t", "state": {"u": 3}}
    simulation = solved(box([8], kind="advection", sponge=sponge, time__end=0.02))
    np.testing.assert_allclose(simulation.field("u"), 3 * (1 - np.exp(-2)), rtol=0.03)
    simulation.advance(0.3)
    np.testing.assert_allclose(simulation.field("u"), 3, rtol=1e-12)


@pytest.mark.parametrize(
    ("sponge", "cause"),
    [
        ({"rate": "x - 0.5"}, r"sponge\.rate is -0\.375 at x = 0\.125"),
        ({"rate": "x > 0.5", "state": {"density": "-x", "pressure": 1}}, r"density = -0\.625"),
    ],
)
def test_a_sponge_that_makes_no_sense_is_refused(sponge, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(box([4], sponge=sponge), Team())


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("outside", [0.8, 1.3])
def test_an_outlet_sends_in_the_wave_that_brings_its_pressure(direction, outside):
    sides = ["outflow", {"kind": "outflow", "pressure": outside}][::direction]
    case = fifth_order([100], sides, initial__velocity_x=0.3 * direction, time__end=0.3)
    if outside < 1:
        change = 5 * 1.4**0.5 * (1 - outside ** (1 / 7))
    else:
        change = (1 - outside) / np.sqrt(1.2 * outside + 0.2)
    _, u, p = (values[::direction][-5] for values in solved(case).gather().values())
    assert (direction * u, p) == pytest.approx((0.3 + change, outside), rel=0.01)


def test_an_outlet_leaves_supersonic_flow_alone():
    sides = ["outflow", {"kind": "outflow", "pressure": 2}]
    pressure = solved(fifth_order([20], sides, initial__velocity_x=3)).field("pressure")
    np.testing.assert_allclose(pressure, 1, rtol=1e-13)


@pytest.mark.parametrize(
    "side",
    [{"kind": "outflow", "pressure": "0.5 - t"}, {"kind": "no-slip", "temperature": "0.5 - t"}],
)
def test_a_sides_formula_that_leaves_its_range_is_named(side):
    with pytest.raises(SolverError, match=r"boundary\.x has (pressure|temperature) = .* at x = 1;"):
        solved(fifth_order([10], ["wall", side], viscosity={"dynamic": 1e-4}))


@pytest.mark.parametrize("flux", ["tecno", "adaptive"])
def test_no_term_depends_on_the_units(flux):
    """Lengths times L, densities times D and speeds times V."""

    def fields(length, density, speed):
        sizes = {"L": length, "D": density, "V": speed, "P": "D * V^2", "X": "x / L", "Y": "y / L"}
        gas = {"density": "D * (17 + sin(5 * X))", "velocity_x": "V * Y", "pressure": "17 * P"}
        wall = {"kind": "no-slip", "velocity_x": "V * t * V / L", "temperature": "V^2 / 3"}
        case = everything(
            [12, 10],
            parameters=sizes,
            grid={"cells": [12, 10], "x": [0, "L"], "y": [0, "L"]},
            boundary__x=[gas, {"kind": "outflow", "pressure": "15 * P"}],
            boundary__y=[wall, "wall"],
            initial={**gas, "dye": "X * Y"},
            viscosity={
                "dynamic": "0.1 * D * V * L",
                "sutherland": {"temperature": "V^2", "constant": "0.4 * V^2"},
            },
            gravity={"acceleration": ["0.2 * V^2 / L", "-Y * V^2 / L"]},
            source={"energy": "-pressure * V / L", "momentum_y": "P / L", "ash": "density * V / L"},
            sponge={"rate": "4 * X * V / L"},
            scheme={"reconstruction": "eno3" if flux == "tecno" else "mp5"},
            time={"end": "0.3 * L / V"},
        )
        units = [density, speed, speed, density * speed**2, 1, 1]
        return np.array(list(solved(case).gather().values())) / np.reshape(units, (-1, 1, 1))

    np.testing.assert_allclose(fields(3.1e18, 1.7e-24, 9e5), fields(1, 1, 1), rtol=0, atol=1e-9)


def test_a_plain_case_loads_no_term(python):
    program = """
import sys, hpcweno
hpcweno.Simulation(hpcweno.load_case("sod")).advance(0.001)
terms = {f"hpcweno.solver.terms.{name}" for name in hpcweno.parts.TERMS}
sys.exit(", ".join(terms & sys.modules.keys()) or len(terms) < 4)
"""
    result = python("-c", program)
    assert result.returncode == 0, result.stderr


SWIRL = """
import dataclasses, numpy, hpcweno
from hpcweno.case import Table
from hpcweno.solver.terms import Forcing

class Swirl(Forcing):
    keys = dataclasses.dataclass(frozen=True)(type("SwirlKeys", (Table,), {}))

    def rates(self, cells):
        return {"energy": cells["vorticity"] ** 2 / 100} if cells.time > 0.02 else {}

hpcweno.parts.TERMS.register("swirl", Swirl)
overrides = {"grid.cells": [16, 16], "time.end": 0.1}
own = {"swirl": {}}, {"source.energy": "vorticity^2 / 100 * (t > 0.02)"}
for name, term in zip(("term", "formula"), own):
    simulation = hpcweno.Simulation(hpcweno.load_case("kh256", overrides | term))
    simulation.advance()
    if fields := simulation.gather():
        numpy.save(f"{name}-{simulation.team.size}", fields["pressure"])
"""


@pytest.mark.parallel
def test_a_term_may_begin_to_read_derivatives_at_any_time_on_any_ranks(python, tmp_path):
    for ranks in 1, 2:
        result = python("-c", SWIRL, ranks=ranks)
        assert result.returncode == 0, result.stderr
    one, two, formula = (
        np.load(tmp_path / f"{name}.npy") for name in ("term-1", "term-2", "formula-2")
    )
    assert np.array_equal(one, two)
    np.testing.assert_allclose(two, formula, rtol=1e-3)
