"""Atmospheres at rest, free fall, and the Rayleigh-Taylor instability."""

import numpy as np
import pytest
from gases import fifth_order
from problems import row, solved

from hpcweno import Simulation, load_case
from hpcweno.parallel import Team

SCHEMES = [
    {},
    {"scheme__reconstruction": "dsp-weno"},
    {"scheme__reconstruction": "eno3", "scheme__flux": "tecno"},
]
# In the potential phi.
ATMOSPHERES = {
    "isothermal": {"density": "1.2 * exp(-1.2 * phi)", "pressure": "exp(-1.2 * phi)"},
    "polytropic": {"density": "(1 - phi / 6)^5", "pressure": "(1 - phi / 6)^6"},
}


def atmosphere(cells, name, declared, phi="x", acceleration=(-1,), sides="wall", **overrides):
    gravity = {"acceleration": acceleration, "equilibrium": ATMOSPHERES[name] if declared else None}
    tables = {"initial": ATMOSPHERES[name], "gravity": gravity, "parameters__phi": phi}
    return fifth_order(cells, sides, **tables, **overrides)


def top_speed(simulation):
    fields = simulation.gather()
    return max(np.abs(fields[name]).max() for name in fields if name.startswith("velocity"))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", ATMOSPHERES)
@pytest.mark.parametrize(
    ("cells", "phi", "acceleration"),
    [
        ([40], "x", [-1]),
        ([12, 14], "(x^2 + y^2) / 2", ["-x", "-y"]),
        ([6, 5, 8], "0.3 * x + z", [-0.3, 0, -1]),
    ],
)
def test_a_declared_equilibrium_is_held_to_round_off(scheme, name, cells, phi, acceleration):
    # In a unit box, 1 / spacing is a whole number, which would hide its truncation.
    box = {f"grid__{axis}": [0, 0.93] for axis in "xyz"[: len(cells)]}
    case = atmosphere(cells, name, True, phi, acceleration, time__end=2, **box, **scheme)
    start, end = Simulation(case, Team()), solved(case)
    assert top_speed(end) < 1e-12
    assert np.abs(end.field("density") - start.field("density")).max() < 1e-12


@pytest.mark.parametrize(
    "sides",
    [
        "outflow",
        "no-slip",
        ATMOSPHERES["isothermal"],
        ["wall", {"kind": "outflow", "pressure": "exp(-1.2)"}],
        {"kind": "no-slip", "temperature": "1 / 1.2"},
        "far-field",
        {"kind": "velocity-inlet", "velocity_x": 0, "temperature": 3},
        {"kind": "mass-inlet", "mass_flux": 0, "temperature": 3},
    ],
)
@pytest.mark.parametrize("declared", [True, False])
def test_an_isothermal_one_rests_at_every_kind_of_side_and_with_viscosity(sides, declared):
    case = atmosphere([24], "isothermal", declared, sides=sides, viscosity={"dynamic": 1e-3})
    assert top_speed(solved(case)) < 1e-12


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("cells", [[24], [3, 24], [3, 2, 24]])
def test_air_in_si_units_stays_at_rest(scheme, cells):
    up = "xyz"[len(cells) - 1]
    air = {"density": "p / (287 * 300)", "pressure": "p"}
    case = fifth_order(
        cells,
        grid={"cells": cells, **dict.fromkeys("xyz"[: len(cells)], (0, 1500))},
        **{f"boundary__{up}": [{"kind": "no-slip", "temperature": 300}, "wall"]},
        equation__gas_constant=287,
        parameters__p=f"1e5 * exp(-9.81 * {up} / (287 * 300))",
        initial=air,
        viscosity={"dynamic": 1.8e-5},
        gravity={"acceleration": [0, 0, -9.81][-len(cells) :], "equilibrium": air},
        **scheme,
    )
    assert top_speed(solved(case)) < 1e-12 * 347  # of the speed of sound


def test_a_declared_equilibrium_does_not_hold_back_an_inflow_or_stir_a_tracer():
    inflow = {"density": 1.5, "velocity_x": 0.3, "pressure": 1.4, "dye": 0.7}
    dyed = {"equation__tracers": ["dye"], "initial__dye": 0.7, "time__end": 0.4}
    declared, plain = (
        solved(atmosphere([60], "polytropic", declared, sides=[inflow, "wall"], **dyed))
        for declared in (True, False)
    )
    assert top_speed(declared) > 0.25
    assert np.abs(declared.field("velocity_x") - plain.field("velocity_x")).max() < 1e-4
    assert np.abs(declared.field("dye") - 0.7).max() < 1e-13


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("dissipation", ["roe", "rusanov"])
@pytest.mark.parametrize(
    ("cells", "phi", "acceleration"),
    [
        ([2], "x", [-1]),
        ([12, 14], "sin(3 * x) * y", ["-3 * cos(3 * x) * y", "-sin(3 * x)"]),
        ([6, 5, 8], "0.3 * x + z^2", [-0.3, 0, "-2 * z"]),
    ],
)
def test_an_isothermal_atmosphere_rests_undeclared(
    vector_path, scheme, dissipation, cells, phi, acceleration
):
    case = atmosphere(
        cells, "isothermal", False, phi, acceleration, scheme__dissipation=dissipation, **scheme
    )
    assert top_speed(solved(case)) < 1e-13


def test_it_rests_while_a_wall_slides_along_an_inflow():
    lid = {**ATMOSPHERES["isothermal"], "wall": "x < t"}
    case = atmosphere([8, 8], "isothermal", False, "y", [0, -1], boundary__y=["wall", lid])
    assert top_speed(solved(case)) < 1e-13


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_undeclared_polytrope_between_walls_is_quiet(scheme):
    cases = (atmosphere([n], "polytropic", False, time__end=3, **scheme) for n in (32, 64))
    coarse, fine = map(solved, cases)
    # The published flux takes the mirrored temperature's kink for a sound wave.
    order = 2 if fine.case.scheme.flux == "tecno" else 3
    assert top_speed(fine) < 0.1 / 64**order
    assert np.log2(top_speed(coarse) / top_speed(fine)) > order - 0.3
    assert row(fine)["mass"] == pytest.approx(row(Simulation(fine.case, Team()))["mass"], rel=1e-13)


def test_a_cold_cloud_falls_freely_in_steps_that_follow_it():
    initial = {"density": "2 + sin(2 * pi * x)", "pressure": 1e-3}
    simulation = solved(
        fifth_order([64], initial=initial, gravity={"acceleration": [-2]}, time__end=0.5)
    )
    x = simulation.case.grid.centres(0)
    np.testing.assert_allclose(simulation.field("velocity_x"), -1, atol=1e-4)
    np.testing.assert_allclose(simulation.field("density"), 2 + np.cos(2 * np.pi * x), atol=1e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("unbalanced", [0.11, 0.14, 0.17])
def test_an_atmosphere_that_sinks_as_a_whole_stays_smooth(scheme, unbalanced):
    """Cells are a unit wide, and so the weight that is not borne lies on the ramp of κ."""
    density = f"exp(-{0.3 - unbalanced} * (x + {unbalanced} * t^2 / 2))"
    sinking = {"density": density, "pressure": density, "velocity_x": f"-{unbalanced} * t"}
    noisy = sinking | {"pressure": f"{density} * (1 + 1e-4 * noise(1))"}
    keys = {"grid__x": [0, 60], "gravity": {"acceleration": [-0.3]}, "time__end": 15}
    pressure = solved(fifth_order([60], sinking, initial=noisy, **keys, **scheme)).field("pressure")
    sawtooth = np.abs(np.diff(np.log(pressure), 4)) / 16
    assert sawtooth[10:-10].max() < 2e-3


@pytest.mark.parametrize("scheme", SCHEMES[:2])
def test_a_sharp_layer_that_drifts_slowly_hardly_overshoots(scheme):
    """It rises by a few cells, at a hundredth of the speed at which it would fall through one."""
    pressure = "30 - where(x < 0.3, 2 * x, 0.3 + x)"
    initial = {"density": "where(x < 0.3, 2, 1)", "velocity_x": 2e-3, "pressure": pressure}
    tables = {"gravity": {"acceleration": [-1]}, "time": {"end": 60, "integrator": "ssp-rk43"}}
    density = solved(fifth_order([50], "outflow", initial=initial, **tables, **scheme)).field(
        "density"
    )
    assert (density > 1.5).sum() >= 15 + 2
    # An edge counts as settled up to 4% of its jump, and the default adds its usual 1%.
    allowed = 2**0.04 * 1.01
    assert 1 / allowed < density.min() < density.max() < 2 * allowed


@pytest.mark.parametrize(
    ("acceleration", "sides", "potential"),
    [
        ([0, -2], "wall", lambda x, y: 2 * y),
        (["-y", "-x - 2 * y"], "wall", lambda x, y: x * y + y * y),
        ([0, "-sign(y - 0.5)"], "periodic", lambda x, y: abs(y - 0.5)),
        ([0, -2], "periodic", None),
        (["-y", "x"], "wall", None),
        (["-y", "-1.001 * x"], "wall", None),
    ],
)
def test_the_history_has_the_potential_energy_if_there_is_one(acceleration, sides, potential):
    case = fifth_order([12, 10], sides, gravity={"acceleration": acceleration})
    simulation, (x, y) = Simulation(case, Team()), np.meshgrid(*map(case.grid.centres, (0, 1)))
    assert ("potential_energy" in row(simulation)) == bool(potential)
    if potential:
        # Its zero is arbitrary, so compare two states of the same mass.
        uniform, density = row(simulation)["potential_energy"], 1 + np.cos(2 * np.pi * y) * x
        simulation.set_fields(density=1e3 * density)
        change = row(simulation)["potential_energy"] / 1e3 - uniform
        assert change == pytest.approx(np.mean((density - 1) * potential(x, y)), abs=1e-13)


def test_rayleigh_taylor_grows_at_its_linear_rate():
    """Against the incompressible eigenproblem (ρ w')' - k² ρ w = -k² g ρ' w / σ²."""
    g, k, thickness, half = 0.1, 4 * np.pi, 0.04, 0.375
    faces, h = np.linspace(-half, half, 401, retstep=True)
    rho = 1.5 + np.tanh(faces / thickness) / 2
    middle = (rho[1:] + rho[:-1]) / 2
    coupling = np.diag(middle[1:-1], 1)
    inertia = (np.diag(middle[1:] + middle[:-1]) - coupling - coupling.T) / h**2
    buoyancy = np.diag(k * k * g * np.diff(middle) / h)
    squares = np.linalg.eigvals(np.linalg.solve(inertia + np.diag(k * k * rho[1:-1]), buoyancy))

    overrides = {
        "grid": {"cells": [12, 48], "x": [0, 0.25], "y": [-half, half]},
        "boundary.x": "reflecting",
        "parameters.thickness": thickness,
        "parameters.amplitude": 1e-5,
    }
    simulation, sizes = Simulation(load_case("rayleigh-taylor", overrides), Team()), []
    for time in 7, 9:
        simulation.advance(time)
        mode = np.cos(k * simulation.case.grid.centres(0))
        sizes.append((simulation.field("velocity_y") * mode).sum())
    assert np.log(sizes[1] / sizes[0]) / 2 == pytest.approx(squares.real.max() ** 0.5, rel=0.03)
