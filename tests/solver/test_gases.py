"""Several gases: quiet interfaces, conservation, bounds, order, shock tubes and diffusion.

HPCWENO_RANDOM_TUBES=10000 makes a longer search, also of random bodies.
"""

import math
import os

import numpy as np
import pytest
from combinations import Draw
from mixtures import GASES, TUBES, mixture, named_tube, tables, tube_errors, two_gas_tube
from problems import box, gas_cells, row, solved
from random_bodies import random_geometry

from hpcweno import Simulation
from hpcweno.gas.riemann import Gas
from hpcweno.kernels import METHODS
from hpcweno.parallel import Team

RANDOM_TUBES = int(os.environ.get("HPCWENO_RANDOM_TUBES", 1000))
ROUND_OFF = 1e-13
STREAM = {"velocity_x": 0.9, "velocity_y": -0.6, "velocity_z": 0.4}


def run_within_bounds(case):
    """Solve a case, and check every gas after every step."""
    simulation, is_gas = Simulation(case, Team()), gas_cells(case)
    while simulation.time < case.time.end:
        simulation.take_step(case.time.end)
        for name in case.gases:
            assert simulation.field(name)[is_gas].min() > -ROUND_OFF, (name, simulation.step)
    return simulation


def assert_masses_kept(case, simulation):
    before, after = row(Simulation(case, Team())), row(simulation)
    for name in case.gases:
        assert abs(after[name] - before[name]) < ROUND_OFF * before["mass"], name
    assert after["energy"] == pytest.approx(before["energy"], rel=ROUND_OFF)


@pytest.mark.parametrize("gas", ["helium", "sf6"])
@pytest.mark.parametrize(
    ("cells", "name"),
    [
        *(([64], name) for name in METHODS),
        ([24, 20], "mp5"),
        ([24, 20], "dsp-weno"),
        ([12, 10, 11], "deep-mp5"),
    ],
    ids=str,
)
def test_an_interface_at_one_temperature_is_quiet(cells, name, gas):
    stream = dict(list(STREAM.items())[: len(cells)])
    blob = " + ".join(f"({axis} - 0.5)^2" for axis in "xyz"[: len(cells)]) + " < 0.09"
    initial = {"pressure": 1, "temperature": 1, gas: blob, **stream}
    case = mixture(cells, ("air", gas), initial=initial, scheme__reconstruction=name)
    simulation = run_within_bounds(case)
    for field, value in (stream | {"pressure": 1}).items():
        assert np.abs(simulation.field(field) - value).max() < 1e-12, field
    assert_masses_kept(case, simulation)
    assert np.abs(simulation.field(gas) - Simulation(case, Team()).field(gas)).max() > 0.1


@pytest.mark.parametrize(
    ("cells", "settings"),
    [
        ([120], {}),
        ([120], {"scheme.reconstruction": "deep-mp5"}),
        ([120], {"grid.geometry": "spherical"}),
        ([120], {"initial.pressure": "where(x < 0.3, 1e6, 1)", "time.end": 4e-4}),
        ([24, 20], {"scheme.reconstruction": "eno3", "gravity.acceleration": [0.3, -1]}),
        ([24, 20], {"bodies.disc.shape": "hypot(x - 0.6, y - 0.4) - 0.2"}),
        ([10, 9, 8], {"viscosity.dynamic": 0.003}),
    ],
    ids=str,
)
def test_alike_gases_flow_like_one(cells, settings):
    initial = {"density": "where(x < 0.3, 2, 0.4)", "pressure": "where(x < 0.3, 3, 0.5)"}
    initial["velocity_x"] = f"0.3 * sin(7 * {'+'.join('xyz'[: len(cells)])})"
    shared = {"initial": initial, "scheme__flux": "adaptive", "time__end": 0.3}
    one = box(cells, "reflecting", scheme__reconstruction="mp5", **shared).with_overrides(settings)
    gases = tables(dict.fromkeys("abc", (1.4, 1)))
    parts = {"initial.b": "0.7 * (x > 0.4)", "initial.c": "0.3 * cos(9 * x)^2"}
    three = mixture(cells, boundary="reflecting", gases=gases, **shared)
    found, is_gas = solved(three.with_overrides(settings | parts)).gather(), gas_cells(one)
    for name, values in solved(one).gather().items():
        assert np.abs(found[name] - values)[is_gas].max() < 1e-10 * np.nanmax(np.abs(values)), name


def test_an_absent_gas_stays_absent():
    initial = {"density": "1 + (x < 0.3)", "pressure": "where(x < 0.3, 100, 1)", "sf6": "y > 0.5"}
    case = mixture([20, 16], GASES, "reflecting", initial=initial, time__end=0.3)
    assert not solved(case).field("helium").any()


def test_the_first_gas_stays_absent_where_three_others_meet_for_long():
    """It is the rest of the mass, so the round-off of all the others gathers in it."""
    gases = tables({"none": (1.3, 0.3), "a": (1.4, 1), "b": (5 / 3, 7), "c": (1.1, 0.2)})
    initial = {"pressure": "1 + 3 * (x < 0.2)", "temperature": 1, "velocity_x": 1}
    initial |= {"a": "x < 0.4", "b": "0.4 < x < 0.5", "c": "x > 0.5"}
    simulation = run_within_bounds(mixture([40], gases=gases, initial=initial, time__end=20))
    assert simulation.step > 4000
    assert np.abs(simulation.field("none")).max() < ROUND_OFF


def random_gases(random, count):
    return [(1 + 10 ** random.uniform(-1.2, -0.17), 10 ** random.uniform(-0.8, 0.8)) for _ in count]


def random_state(random):
    """Densities differ by up to 1e3, and pressures by up to 1e6."""
    density, pressure = 10 ** random.uniform(-1.5, 1.5), 10 ** random.uniform(-3, 3)
    return Gas(density, 3 * random.normal() * math.sqrt(pressure / density), pressure)


def fastest(states):
    return max(abs(state.velocity) + state.sound_speed(5 / 3) for state in states)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, RANDOM_TUBES, 250))
def test_random_tubes_finish_positive(first):
    names = list(METHODS)
    for seed in range(first, first + 250):
        random = np.random.default_rng(seed)
        states = random_state(random), random_state(random)
        case = two_gas_tube(
            *states,
            random_gases(random, states),
            split=0.5,
            end=0.4 / fastest(states),
            cells=64,
            scheme__reconstruction=names[seed % len(names)],
        )
        fields = solved(case).gather()
        assert min(fields["density"].min(), fields["pressure"].min()) > 0, seed
        assert min(fields["driver"].min(), fields["driven"].min()) > -ROUND_OFF, seed


@pytest.mark.parametrize("seed", range(20))
def test_random_quadrants_finish_positive_and_keep_each_gas(seed):
    random = np.random.default_rng(seed)
    states = [random_state(random) for _ in range(4)]
    quadrants = [f"(x {a} 0.5 and y {b} 0.5)" for a in "<>" for b in "<>"]

    def by_quadrant(values):
        return " + ".join(f"{v} * {where}" for v, where in zip(values, quadrants, strict=True))

    initial = {
        "density": by_quadrant(state.density for state in states),
        "pressure": by_quadrant(state.pressure for state in states),
        "velocity_x": by_quadrant(state.velocity for state in states),
        "velocity_y": by_quadrant(random.normal() * state.velocity for state in states),
        **dict(zip("bcd", quadrants[1:], strict=True)),
    }
    case = mixture(
        [32, 32],
        boundary="reflecting",
        gases=tables(dict(zip("abcd", random_gases(random, states), strict=True))),
        initial=initial,
        scheme__reconstruction=("mp5", "dsp-weno", "deep-mp5")[seed % 3],
        time__end=1 / fastest(states),
    )
    assert_masses_kept(case, run_within_bounds(case))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(RANDOM_TUBES // 50))
def test_a_blast_keeps_each_gas_among_slits_and_slivers(seed):
    dimensions = 2 + (seed % 6 == 3)
    initial = {"temperature": 1, "pressure": f"where(x > 0.7, {10 ** (seed % 5 + 1)}, 1)"}
    initial |= {"helium": "x > 0.6 and y > 0.4", "sf6": "x < 0.5 and y < 0.6"}
    case = random_geometry(seed, dimensions, gases=tables(GASES), initial=initial)
    simulation, is_gas = Simulation(case, Team()), gas_cells(case)
    for _ in range(60 if dimensions == 2 else 20):
        simulation.take_step(case.time.end)
        assert min(simulation.field(name)[is_gas].min() for name in GASES) > -ROUND_OFF
    assert_masses_kept(case, simulation)


def test_no_gas_runs_out_at_the_rim_of_the_band_on_unequal_cells():
    """There a cell has faces of the band and of the sweep, whose shares must add up to 1."""
    run_within_bounds(Draw(225, shaped=True, bodies=True, gases=True).case(closed=True))


def test_shocks_hardly_take_a_fraction_beyond_its_first_values():
    """Between 0.2 and 0.7, where the bounds of 0 and 1 are no help."""
    for seed in range(40):
        random = np.random.default_rng(seed)
        states = [Gas(10**a, u / 2, 10**b) for a, u, b in random.uniform(-1, 1, (2, 3))]
        case = two_gas_tube(*states, random_gases(random, states), 0.5, 0.05, 100)
        jump = {"initial.driven": f"0.2 + 0.5 * (x > {0.5 + seed % 2 / 20})"}
        assert np.abs(solved(case.with_overrides(jump)).field("driven") - 0.45).max() < 0.26, seed


@pytest.mark.parametrize("name", ["mp5", "dsp-weno"])
def test_helium_rests_on_air_under_gravity(name):
    """In the scheme's own balance, and from round-off noise for fifty crossings of sound."""
    case = mixture(
        [12, 16], boundary="reflecting", gravity={"acceleration": [0, -0.3]}, time__end=50
    ).with_overrides({"scheme.reconstruction": name})
    helium = np.arange(16) >= 8
    molar_mass = np.where(helium, 287 / 2077, 1)
    drops = 0.3 / 16 * (molar_mass[1:] + molar_mass[:-1]) / 2
    pressure = np.exp(-np.cumsum([0, *drops]))[:, None] * np.ones(12)
    simulation = Simulation(case, Team())
    simulation.set_fields(
        density=molar_mass[:, None] * pressure,
        pressure=pressure * (1 + 1e-14 * np.random.default_rng(0).normal(size=(16, 12))),
        helium=helium[:, None] * np.ones(12),
    )
    simulation.advance()
    assert np.abs(simulation.field("velocity_y")).max() < 1e-11


def wave_of_composition(cells, **more):
    """Helium's mole fraction and the temperature are waves. The step falls as h^(5/3)."""
    initial = {
        "helium": "moles / 7.237 / (moles / 7.237 + 1 - moles)",
        "temperature": "1 + 0.3 * cos(2 * pi * x + 1)",
        "pressure": 1,
        "velocity_x": 1,
    }
    return mixture(
        [cells],
        parameters={"moles": "0.5 + 0.4 * sin(2 * pi * x)"},
        initial=initial,
        time__integrator="ssp-rk3",
        time__step=0.5 * cells ** (-5 / 3),
    ).with_overrides(more)


def test_a_wave_of_composition_is_carried_at_fifth_order():
    cases = [wave_of_composition(cells) for cells in (80, 160)]
    for name in "helium", "density":
        coarse, fine = (
            np.abs(solved(case).field(name) - Simulation(case, Team()).field(name)).mean()
            for case in cases
        )
        assert math.log2(coarse / fine) > 4.8, name


def test_a_wave_of_composition_is_squeezed_at_fifth_order():
    """Each grid has the cell centres of the one before, so their differences give the order."""
    squeezed = {"initial.velocity_x": "1 + 0.3 * sin(2 * pi * x + 2)", "time.end": 0.1}
    a, b, c = (solved(wave_of_composition(n, **squeezed)).field("helium") for n in (40, 120, 360))
    assert math.log(np.abs(a - b[1::3]).mean() / np.abs(b - c[1::3]).mean(), 3) > 4.8


# The errors of the method's prototype, in per cent, on 200, 400 and 800 cells.
PROTOTYPE = {
    "helium-air": (2.45, 1.27, 0.74),
    "abgrall": (0.75, 0.42, 0.24),
    "karni": (0.48, 0.23, 0.14),
    "2500": (3.23, 1.70, 0.93),
}


@pytest.mark.parametrize("name", TUBES)
def test_the_tubes_follow_their_exact_solutions(name):
    for cells, bound in zip((200, 400, 800), PROTOTYPE[name], strict=True):
        error, dip = tube_errors(name, solved(named_tube(name, cells)))
        assert 100 * error < bound, cells
        assert cells < 400 or dip < 0.15


@pytest.mark.parametrize("gas", ["helium", "sf6"])
def test_two_gases_diffuse_as_the_exact_solution_at_one_temperature(gas):
    """With p and T uniform, the mole fraction obeys the heat equation, and ρu = -D ∂ρ/∂x."""
    diffusivity, molar_mass, x = 2.5e-4, 287 / GASES[gas][1], (np.arange(100) + 0.5) / 100

    def exact(time):
        width = math.sqrt(0.05**2 + 4 * diffusivity * time)
        return (1 + np.vectorize(math.erf)((x - 0.5) / width)) / 2

    viscosity = {"kinematic": 0.8 * diffusivity, "schmidt": 0.8}
    simulation = Simulation(mixture([100], ("air", gas), "reflecting", viscosity=viscosity), Team())
    density = 1 + (molar_mass - 1) * exact(0)
    slope = (molar_mass - 1) * np.exp(-(((x - 0.5) / 0.05) ** 2)) / (0.05 * math.sqrt(math.pi))
    fraction = {gas: molar_mass * exact(0) / density}
    simulation.set_fields(density=density, velocity_x=-diffusivity * slope / density, **fraction)
    for time in 0.1, 1, 10:
        simulation.advance(time)
        fields = simulation.gather()
        own = fields["density"] * fields[gas] / molar_mass
        moles = own + fields["density"] * fields["air"]
        assert np.abs(own / moles - exact(time)).max() < 1e-4
        assert np.abs(fields["pressure"] / moles - 1).max() < 1e-5
