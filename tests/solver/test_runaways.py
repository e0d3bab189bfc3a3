"""Ordinary problems with gravity, open sides, hot walls and slow flow that must not run away."""

from pathlib import Path

import numpy as np
import pytest
from problems import box, row, solved
from scipy.integrate import quad
from scipy.optimize import brentq

from hpcweno import Simulation, load_case
from hpcweno.observers import case_warnings
from hpcweno.parallel import Team

CASES = Path(__file__).parents[1] / "data" / "wrong-answers"
OUTLET = {"kind": "outflow", "pressure": 1}


@pytest.fixture(params=["dsp-weno", "mp5", "deep-mp5"])
def start(request):
    def simulation(name, **overrides):
        overrides = {"scheme__reconstruction": request.param, **overrides}
        dotted = {key.replace("__", "."): value for key, value in overrides.items()}
        return Simulation(load_case(CASES / f"{name}.toml", dotted), Team())

    return simulation


def over_time(simulation, measure, looks=40):
    """The values of a measure at even intervals up to the end."""
    values = []
    for time in np.linspace(0, simulation.case.time.end, looks + 1)[1:]:
        simulation.advance(time)
        values.append(measure(simulation))
    return np.array(values)


def speed(simulation):
    return np.sqrt(sum(v * v for name, v in simulation.gather().items() if "velocity" in name))


def kinetic_energy(simulation):
    cells = simulation.field("density") * speed(simulation) ** 2 / 2
    return cells.sum() * simulation.case.grid.cell_volume


def temperature(simulation):
    gas_constant = simulation.case.equation.gas_constant
    return simulation.field("pressure") / (gas_constant * simulation.field("density"))


@pytest.mark.parametrize(
    ("name", "sides", "bound"),
    [
        ("closed-atmosphere", {}, 3e-6),
        ("closed-atmosphere-2d", {}, 3e-6),
        ("tall-atmosphere", {}, 1e-10),
        ("cluster-walls", {}, 3e-6),
        ("cluster-box", {}, 3e-6),
        ("open-top", {}, 3e-6),
        pytest.param(
            "cluster-box",
            {"boundary": dict.fromkeys("xy", "far-field")},
            3e-6,
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "open-top", {"boundary__x": ["wall", "far-field"]}, 3e-6, marks=pytest.mark.slow
        ),
    ],
)
def test_an_atmosphere_stays_quiet(start, name, sides, bound):
    simulation = start(name, **sides)
    mass = row(simulation)["mass"]
    assert over_time(simulation, speed).max() < bound
    assert row(simulation)["mass"] == pytest.approx(mass, rel=bound)


def test_a_warm_bubble_gets_its_energy_from_the_potential(start):
    simulation = start("warm-bubble")
    before = row(simulation)
    simulation.advance()
    gain = sum(row(simulation)[name] - before[name] for name in ("energy", "potential_energy"))
    assert speed(simulation).max() > 5
    assert abs(gain) < 1e-8 * kinetic_energy(simulation)


@pytest.mark.slow
def test_a_vortex_beside_outlets_loses_energy(start):
    simulation = start("backflow")
    initial = kinetic_energy(simulation)
    energies = over_time(simulation, kinetic_energy) / initial
    assert energies.max() < 1.05
    assert energies[-1] < 1


def test_a_jet_draws_gas_gently_through_the_top(start):
    """The jet's first vortex passes along the top from t = 5 to 9, in a taller domain too."""

    def top_mach(simulation):
        return (speed(simulation) / np.sqrt(1.4 * temperature(simulation)))[-2:].max()

    simulation = start("round-jet", time__end=16)
    assert over_time(simulation, top_mach, looks=16)[11:].max() < 0.3


def test_a_shock_leaves_through_a_far_field(start):
    behind = {"density": "rs", "velocity_x": "us", "pressure": "ps"}
    simulation = start("leaving-shock", boundary__x=[behind, "far-field"])
    simulation.advance()
    jump = 2.8 * (1.2**2 - 1) / 2.4
    assert np.abs(simulation.field("pressure") - 1 - jump).max() < 0.005 * jump


def test_a_far_field_sheds_little_vorticity_when_a_shock_leaves_upstream(start):
    def vorticity_at_inflow(simulation):
        simulation.advance()
        grid, fields = simulation.case.grid, simulation.gather()
        curl = np.gradient(fields["velocity_y"], grid.spacing[0], axis=1)
        curl -= np.gradient(fields["velocity_x"], grid.spacing[1], axis=0)
        return np.abs(curl[:, (grid.centres(0) > -0.1) & (grid.centres(0) < -0.025)]).max()

    short = start("shocked-interface", boundary__x="far-field")
    long = start("shocked-interface", grid__cells=[384, 16], grid__x=[-0.4558, 0.2558])
    assert vorticity_at_inflow(short) < 2 * vorticity_at_inflow(long)


def test_a_velocity_inlet_delivers_its_flow_to_a_channel(start):
    """Once the flow is steady, a dye marks the gas that enters."""
    profile = {"velocity_x": "0.4 * y * (1 - y)", "temperature": "1 / 1.4"}
    inlet = {"kind": "velocity-inlet", **profile, "dye": "t > 60"}
    simulation = start("channel-inlet", boundary__x=[inlet, OUTLET], equation__tracers=["dye"])
    simulation.advance(70)
    marked = row(simulation)["dye"]
    simulation.advance(80)
    y, density = simulation.case.grid.centres(1), simulation.field("density")[:, 0]
    supplied = 10 * np.mean(density * 0.4 * y * (1 - y))
    assert row(simulation)["dye"] - marked == pytest.approx(supplied, rel=0.01)


def test_a_mass_inlet_delivers_its_flow_to_a_channel(start):
    """With the far end shut, all of it must be found inside."""
    inlet = {"kind": "mass-inlet", "mass_flux": "0.56 * y * (1 - y)", "temperature": "1 / 1.4"}
    simulation = start("channel-inlet", boundary__x=[inlet, "reflecting"], time__end=20)
    mass, y = row(simulation)["mass"], simulation.case.grid.centres(1)
    simulation.advance()
    supplied = 20 * np.mean(0.56 * y * (1 - y))
    assert row(simulation)["mass"] - mass == pytest.approx(supplied, rel=1e-10)


def test_a_plate_that_slips_is_announced_with_a_cure_that_works(start):
    (warning,) = case_warnings(start("slipping-plate").case)
    assert '{ where = FORMULA, then = "no-slip", else =' in warning
    stream = {"density": 1, "velocity_x": 0.3, "pressure": 1}
    plate = {"where": "x > 0", "then": "no-slip", "else": stream}
    cured = start("slipping-plate", boundary__y=[plate, "outflow"])
    cured.advance()
    assert case_warnings(cured.case) == []
    assert cured.field("velocity_x")[0, -1] < 0.15


@pytest.mark.parametrize("heavy", 10 ** np.arange(2, 6.1, 0.25), ids="{:.0f}".format)
def test_a_shock_on_a_dense_layer_makes_no_hot_cell(start, heavy):
    simulation = start("dense-block", parameters__heavy=heavy)
    simulation.advance()
    assert temperature(simulation).max() == pytest.approx(1.68, rel=0.1)


def test_greshos_vortex_keeps_its_energy_with_mp5():
    simulation = Simulation(load_case(CASES / "gresho.toml"), Team())
    initial = kinetic_energy(simulation)
    simulation.advance()
    assert 0.975 < kinetic_energy(simulation) / initial <= 1


def test_lecoanets_flow_keeps_its_symmetry_with_mp5():
    def asymmetry(simulation):
        dye = simulation.field("dye")
        return np.abs(dye - np.roll(dye[::-1], 16, axis=1)).max()

    overrides = {"grid.cells": [32, 64], "parameters.reynolds": 1e4, "scheme.reconstruction": "mp5"}
    assert (
        over_time(Simulation(load_case("kh-lecoanet", overrides), Team()), asymmetry).max() < 1e-3
    )


def test_air_between_a_cold_and_a_hot_wall(start):
    simulation = start("hot-wall")
    simulation.advance()
    np.testing.assert_allclose(temperature(simulation)[:3], [453, 684, 872], rtol=0.02)
    np.testing.assert_allclose(simulation.field("pressure"), 42_022, rtol=0.02)


@pytest.mark.parametrize(
    ("viscosity", "law", "initial"),
    [
        ({"dynamic": 5e-5}, lambda t: 1, 3000),
        (
            {"dynamic": 2e-5, "power_law": {"temperature": 300, "exponent": 0.75}},
            lambda t: t**0.75,
            30,
        ),
    ],
)
def test_steady_conduction_between_walls_a_hundredfold_apart(viscosity, law, initial):
    """The integral of the conductivity over the temperature is linear in x."""
    parameters = {"cold": 30, "hot": 3000, "start": initial}
    state = {"density": "1e4 / (287 * 300)", "pressure": "1e4 * start / 300"}
    overrides = {"viscosity": viscosity, "parameters": parameters, "initial": state}
    simulation = solved(load_case(CASES / "hot-wall.toml", overrides))
    total = quad(law, 30, 3000)[0]
    exact = [
        brentq(lambda t, x=x: quad(law, 30, t)[0] - x * total, 30, 3000)
        for x in (np.arange(16) + 0.5) / 16
    ]
    np.testing.assert_allclose(temperature(simulation), exact, rtol=0.02)
    assert simulation.retries == 0


@pytest.mark.parametrize("strength", [3, 10, 30, 100, 300, 1000])
def test_cooling_stops_at_its_floor(start, strength):
    simulation = start("cooling-floor", parameters__strength=strength)
    simulation.advance()
    np.testing.assert_allclose(temperature(simulation), 0.1, rtol=0.1)


def test_layers_of_three_gases_add_up_to_one(start):
    def sum_and_least(simulation):
        fractions = np.array([simulation.field(name) for name in ("fuel", "ash", "air")])
        return np.abs(fractions.sum(axis=0) - 1).max(), fractions.min()

    error, least = over_time(start("tracers-layers"), sum_and_least).T
    assert error.max() < 1e-12
    assert least.min() > -1e-12


@pytest.mark.parametrize("reconstruction", ["dsp-weno", "mp5", "deep-mp5"])
@pytest.mark.parametrize("seed", ["0", "1e-9 * noise(1)"])
@pytest.mark.parametrize(
    "drive",
    [
        {"source__u": "k^2 * sin(2 * pi * x)"},
        {"source__u": "k^2 * sin(2 * pi * x) * sin(3 * k * t) - k * u"},
        {"sponge": {"rate": "9 * k * x", "state": {"u": "k * sin(2 * pi * x)"}}},
        {"boundary__x": [{"u": "k"}, "outflow"]},
    ],
)
def test_burgers_from_rest_does_not_depend_on_the_size_of_its_drive(reconstruction, seed, drive):
    def scaled(k):
        tables = {"parameters__k": k, "initial__u": f"k * {seed}", "time__end": "1 / k", **drive}
        case = box([64], kind="burgers", scheme__reconstruction=reconstruction, **tables)
        return solved(case).field("u") / k

    assert scaled(1).max() > 0.3
    assert np.abs(scaled(1 / 64) - scaled(1)).max() < 1e-8
