"""What stays exact, and what stays bounded, when bodies cut the cells."""

import numpy as np
import plain_fluxes
import pytest
from problems import box, deep_network, rate, row, solved, state, stirred
from random_bodies import random_geometry

from hpcweno import InputError, Simulation
from hpcweno.kernels import METHODS
from hpcweno.parallel import Team

PAIR = {
    "disc": {"shape": "hypot(x - 0.4, y - 0.45) - 0.17"},
    "bump": {"shape": "hypot(x - 0.8, y - 0.03) - 0.13"},
}
BALL = {"ball": {"shape": "(x - 0.4)^2 + (y - 0.45)^2 + (z - 0.9)^2 - 0.07"}}
GRADED = {"x": {"fine": 0.4, "ratio": 3}, "y": "(exp(s) - 1) / (e - 1)"}
GRIDS = {
    "plane": {"cells": [40, 30]},
    "stretched": {"cells": [40, 30], "stretch": GRADED},
    "axisymmetric": {"cells": [40, 30], "geometry": "axisymmetric", "stretch": GRADED},
    "3D": {"cells": [15, 14, 13], "stretch": GRADED},
}
any_grid = pytest.mark.parametrize("grid", GRIDS)
any_gas = pytest.mark.parametrize("viscosity", [None, {"dynamic": 0.003}], ids=["ideal", "viscous"])


def closed(grid, scheme="mp5", **overrides):
    keys = {f"grid__{name}": value for name, value in GRIDS[grid].items()}
    keys |= {"bodies": BALL if grid == "3D" else PAIR, "scheme__reconstruction": scheme}
    return box(GRIDS[grid]["cells"], "reflecting", **keys | {"time__end": 1e9} | overrides)


def gas(simulation, name):
    return simulation.field(name)[simulation.cut.gas_fraction > 0]


def largest_change(case):
    start, end = Simulation(case, Team()), solved(case)
    return max(np.abs(gas(end, name) - gas(start, name)).max() for name in case.fields)


def volumes(simulation):
    return simulation.case.geometry.volumes() * simulation.cut.volume_share


def entropy_production(simulation):
    variables = plain_fluxes.entropy_variables(plain_fluxes.primitive(state(simulation), 1.4), 1.4)
    terms = volumes(simulation) * variables * rate(simulation)
    return terms.sum() / np.abs(terms).sum()


@any_grid
@any_gas
def test_a_gas_at_rest_stays_so(vector_path, grid, viscosity):
    assert largest_change(closed(grid, viscosity=viscosity, time__max_steps=60)) < 1e-13


@any_grid
@pytest.mark.parametrize("dissipation", ["roe", "rusanov"])
def test_an_isothermal_atmosphere_rests_round_a_body(grid, dissipation):
    case = closed(
        grid,
        gravity={"acceleration": [-1, "-2 * y", 0][: len(GRIDS[grid]["cells"])]},
        initial=dict.fromkeys(["density", "pressure"], "exp(-x - y^2)"),
        scheme__dissipation=dissipation,
        time__max_steps=60,
    )
    assert largest_change(case) < 1e-13


def test_a_declared_atmosphere_rests_and_lifts_a_body_by_the_weight_that_it_displaces():
    air = {"density": 1, "pressure": "3 - y"}
    gravity = {"acceleration": [0, -1], "equilibrium": air}
    case = closed("plane", bodies={"disc": PAIR["disc"]}, gravity=gravity, initial=air)
    case = case.with_overrides({"time.max_steps": 60, "grid.cells": [80, 80]})
    assert largest_change(case) < 1e-13
    force = Simulation(case, Team()).wall_loads().force.sum(axis=1)
    assert force == pytest.approx([0, np.pi * 0.17**2], abs=1e-4)


@pytest.mark.parametrize("half_height", [0.1, 0.099, 0.113])
def test_the_lift_on_a_box_does_not_depend_on_where_its_walls_cut_the_cells(half_height):
    case = closed(
        "plane",
        bodies={"box": {"shape": f"max(abs(x - 0.5) - 0.25, abs(y - 0.5) - {half_height})"}},
        gravity={"acceleration": [0, -1]},
        initial=dict.fromkeys(["density", "pressure"], "exp(-y)"),
    )
    simulation = Simulation(case, Team())
    displaced = (1 - simulation.cut.gas_fraction) * case.geometry.volumes()
    weight = (displaced * np.exp(-case.grid.centres(1))[:, None]).sum()
    assert simulation.wall_loads().force[1].sum() == pytest.approx(weight, rel=1e-3)


@pytest.mark.parametrize("degrees", [0.6, 17, 45])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_stream_along_a_slanted_wall_stays_uniform(degrees, dimensions):
    slope = float(np.tan(np.radians(degrees)))
    stream = {"density": 1.4, "pressure": 1, "velocity_x": 2, "velocity_y": 2 * slope}
    shape = f"y - 0.2 - {slope} * x" + " + 0.3 * z" * (dimensions == 3)
    case = box(
        [40, 40] if dimensions == 2 else [12, 13, 11],
        stream,
        initial=stream,
        bodies={"wall": {"shape": shape}},
        scheme__reconstruction="mp5",
        time={"end": 1e9, "max_steps": 200 if dimensions == 2 else 60},
    )
    assert largest_change(case) < 1e-12


@any_grid
@any_gas
@pytest.mark.parametrize("ratio", [1.01, 10, 1e5])
def test_a_blast_keeps_its_totals_and_its_tracer_and_loses_entropy(grid, viscosity, ratio):
    blast = {"density": 1, "pressure": f"where(x > 0.7, {ratio}, 1)", "dye": "x > 0.6"}
    case = closed(grid, viscosity=viscosity, equation__tracers=["dye"], initial=blast)
    simulation = Simulation(case, Team())
    first = last = row(simulation)
    for _ in range(100 if case.grid.dimensions == 2 else 40):
        simulation.take_step(1e9)
        assert row(simulation)["entropy"] < last["entropy"]
        assert np.abs(gas(simulation, "dye") - 0.5).max() <= 0.5 + 1e-13
        last = row(simulation)
    for name in "mass", "energy", "dye":
        assert last[name] == pytest.approx(first[name], rel=1e-13)
    mass = np.nansum(simulation.field("density") * volumes(simulation))
    assert last["mass"] == pytest.approx(mass, rel=1e-13)


@any_grid
def test_a_stirred_atmosphere_keeps_its_energy(grid):
    gravity = {"acceleration": [-0.1, -0.2, -0.1][: len(GRIDS[grid]["cells"])]}
    simulation = stirred(closed(grid, gravity=gravity, time__max_steps=30), 1, 0.02)
    before = row(simulation)
    simulation.advance()
    change = [row(simulation)[name] - before[name] for name in ("energy", "potential_energy")]
    assert abs(sum(change)) < 1e-13 * before["energy"] < 1e-3 * abs(change[1])


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("grid", ["stretched", "axisymmetric"])
def test_no_rough_state_gains_entropy(grid, scheme):
    case = closed(grid, scheme, scheme__positivity=False, scheme__flux="adaptive")
    for seed, size in enumerate([1e-3, 0.1, 0.5]):
        network = deep_network(seed, 100) if scheme == "deep-mp5" else None
        assert entropy_production(stirred(case, seed, size, network)) < 1e-14


@pytest.mark.parametrize("seed", range(24))
def test_no_smooth_state_gains_entropy_even_with_no_dissipation_to_hide_it(seed):
    """All that is left is what the reconstructions at faces and walls would gain."""
    random, dimensions = np.random.default_rng(seed), 2 + (seed % 8 == 0)
    gravity = {"acceleration": random.normal(size=dimensions).tolist()} if seed % 2 else None
    scheme = {"scheme__positivity": False, "scheme__dissipation": "none"}
    simulation = Simulation(random_geometry(seed, dimensions, gravity=gravity, **scheme), Team())
    for _ in range(5):
        waves = {name: random.normal(size=4) for name in simulation.case.fields}
        simulation.set_fields(
            **{
                name: lambda x, y, z=0, k=k: (
                    1 + 0.3 * np.sin(3 * (k[0] * x + k[1] * y + k[2] * z) + k[3])
                )
                for name, k in waves.items()
            }
        )
        assert entropy_production(simulation) < 1e-12


@any_gas
def test_the_loads_on_the_bodies_are_what_the_gas_loses(vector_path, viscosity):
    disc = PAIR["disc"] | ({"temperature": 2} if viscosity else {})
    case = box([30, 28], bodies={"disc": disc}, viscosity=viscosity, scheme__positivity=False)
    simulation = stirred(case, 3, 0.05)
    simulation.set_fields(velocity_x=0.4)
    loads = simulation.wall_loads()
    mass, *momentum, energy = (volumes(simulation) * rate(simulation, 1e-3)).sum(axis=(1, 2))
    assert [mass, energy] == pytest.approx([0, -loads.heat.sum()], abs=1e-12)
    assert momentum == pytest.approx(-loads.force.sum(axis=1), abs=1e-12)
    assert momentum[0] < -0.1
    assert (energy > 0.01) == bool(viscosity)


@pytest.mark.parametrize("normal", [(1, 0.2), (1, 1), (1, 1, 0), (1, 1, 1), (0.3, 1, 0.6)], ids=str)
def test_a_plate_one_cell_thick_is_tight(normal):
    cells = 40 if len(normal) == 2 else 14
    pairs = zip(np.divide(normal, np.linalg.norm(normal)), "xyz", strict=False)
    height = " + ".join(f"{n} * ({axis} - 0.503)" for n, axis in pairs)
    case = box(
        [cells] * len(normal),
        "reflecting",
        bodies={"plate": {"shape": f"abs({height}) - 0.525 * dx"}},
        time={"end": 1e9, "max_steps": 40},
    )
    simulation = Simulation(case, Team())
    heights = case.evaluate(
        case.with_overrides({"initial.density": height}).initial.formulas["density"],
        case.geometry.box.indices,
    )
    simulation.set_fields(pressure=np.where(heights < 0, 1000, 1), velocity_x=3.0 * (heights < 0))
    simulation.advance()
    assert np.nanmax(np.abs(simulation.field("pressure")[heights > 0] - 1)) < 1e-12


def test_what_is_given_in_solid_cells_does_not_matter():
    open_box = {"boundary__x": "far-field", "boundary__y": "far-field", "time__max_steps": 20}
    case = closed("plane", source={"energy": "0.1 * vorticity^2 * gas_fraction"}, **open_box)
    plain, odd = stirred(case, 1, 0.1), stirred(case, 1, 0.1)
    for simulation, filling in (plain, 1), (odd, -1e30):
        simulation.set_fields(pressure=np.nan_to_num(simulation.field("pressure"), nan=filling))
        simulation.advance()
    assert plain.record() == odd.record()
    assert np.array_equal(np.isnan(odd.field("density")), odd.cut.gas_fraction == 0)


def test_a_simulation_refuses_a_grid_without_gas():
    with pytest.raises(InputError, match="fill the whole grid"):
        Simulation(closed("plane", bodies={"all": {"shape": "x - 2"}}), Team())


def test_the_vector_paths_agree(vector_path, monkeypatch):
    settings = {"viscosity": {"dynamic": 0.003}, "gravity": {"acceleration": [0, -0.3, 0.1]}}
    case = closed("3D", equation__tracers=["dye"], **settings)
    found = rate(stirred(case, 1), 1e-3)
    monkeypatch.setenv("HPCWENO_SIMD", "baseline")
    assert found == pytest.approx(rate(stirred(case, 1), 1e-3), abs=1e-9)


def blast_stays_positive(seed, dimensions):
    case = random_geometry(seed, dimensions, initial__pressure="1 + 1e5 * (x + y < 0.7)")
    simulation = Simulation(case, Team())
    first = row(simulation)
    simulation.take_step(1e9)  # On an axis, the first step may be redone even without bodies.
    redone = simulation.retries * bool(case.geometry.hoops)
    for _ in range(75 if dimensions == 2 else 30):
        simulation.take_step(1e9)
    last = row(simulation)
    assert simulation.retries == redone
    assert min(gas(simulation, name).min() for name in ("density", "pressure")) > 0
    assert [last["mass"], last["energy"]] == pytest.approx([first["mass"], first["energy"]], 1e-13)
    assert last["entropy"] < first["entropy"]


def some_slow(count, quick):
    return [pytest.param(n, marks=[pytest.mark.slow] * (n >= quick)) for n in range(count)]


@pytest.mark.parametrize("seed", some_slow(200, 30))
def test_a_blast_in_a_random_geometry_stays_positive(seed):
    blast_stays_positive(seed, 2)


@pytest.mark.parametrize("seed", some_slow(40, 4))
def test_a_blast_in_a_random_geometry_stays_positive_in_3d(seed):
    blast_stays_positive(seed, 3)


# The three seeds on their own have slivers on the axis.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "dimensions"), [*((n, 2) for n in [*range(12), 49, 61, 77]), (1, 3)]
)
@pytest.mark.parametrize("viscosity", [None, {"dynamic": 1}], ids=["ideal", "viscous"])
def test_noise_does_not_grow_in_a_random_geometry(seed, dimensions, viscosity):
    case = random_geometry(seed, dimensions, viscosity=viscosity, time__max_steps=150)
    simulation = stirred(case, seed, 1e-6)
    simulation.advance()
    assert np.abs(gas(simulation, "velocity_x")).max() < 5e-6
