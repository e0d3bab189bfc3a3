"""The Navier-Stokes equations and their walls, against exact solutions."""

import numpy as np
import pytest
from gases import ROUGH, fifth_order
from manufactured import manufactured
from problems import row, solved
from scipy.optimize import brentq

from hpcweno import Simulation
from hpcweno.analysis.convergence import error_norms
from hpcweno.parallel import Team

GAMMA = 1.4
SCHEMES = [{}, {"scheme__reconstruction": "dsp-weno", "scheme__network": "tuned-tecno"}]


SUTHERLAND = {"dynamic": 0.02, "sutherland": {"temperature": 0.5, "constant": 0.2}}


@pytest.mark.parametrize(
    ("viscosity", "cells", "end"),
    [
        ({"kinematic": 0.01}, [64], 0.02),
        ({"dynamic": 0.02, "power_law": {"temperature": 0.5, "exponent": 0.7}}, [64], 0.02),
        (SUTHERLAND, [28, 24], 0.01),
        ({"kinematic": 0.01}, [12, 14, 13], 0.004),
    ],
)
def test_a_manufactured_solution_converges_at_each_fluxs_order(viscosity, cells, end):
    tables = manufactured(len(cells), viscosity)
    for scheme, order in zip(SCHEMES, (3.8, 2.8), strict=True):
        coarse, fine = (
            error_norms(solved(fifth_order(grid, time__end=end, **tables, **scheme)))
            for grid in (cells, [2 * count for count in cells])
        )
        rates = {name: np.log2(coarse[name]["l1"] / fine[name]["l1"]) for name in fine}
        assert min(rates.values()) > order, (scheme, rates)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_beckers_shock_keeps_its_profile(scheme):
    """At a Prandtl number of 3/4 the total enthalpy is uniform, and u(x) is known implicitly."""
    mach, mu = 2, 0.02
    ratio = (GAMMA - 1 + 2 / mach**2) / (GAMMA + 1)
    length = 8 * GAMMA * mu / (3 * (GAMMA + 1)) / (1 - ratio)

    def position(u):
        return length * (np.log(1 - u) - ratio * np.log(u - ratio))

    def fields(u):
        enthalpy = 0.5 + 1 / ((GAMMA - 1) * mach**2) - u * u / 2
        return {"density": 1 / u, "velocity_x": u, "pressure": (GAMMA - 1) / GAMMA * enthalpy / u}

    def error(cells):
        sides = [fields(1.0), fields(ratio)]
        viscosity = {"dynamic": mu, "prandtl": 0.75}
        case = fifth_order([cells], sides, grid__x=[-1, 0.5], viscosity=viscosity, **scheme)
        bracket = ratio + 1e-15, 1 - 1e-15
        u = np.array(
            [brentq(lambda u, x=x: position(u) - x, *bracket) for x in case.grid.centres(0)]
        )
        simulation = Simulation(case, Team())
        simulation.set_fields(**fields(u))
        simulation.advance(0.5)
        return np.abs(simulation.field("velocity_x") - u).max()

    coarse, fine = error(40), error(160)
    assert fine < 1e-4
    assert np.log2(coarse / fine) / 2 > (2.8 if scheme else 3.8)


@pytest.mark.parametrize(("scheme", "insulated"), [(SCHEMES[0], False), (SCHEMES[1], True)])
def test_couette_flow_heats_up_to_its_parabola(scheme, insulated):
    speed, prandtl, gas_constant = 1.5, 0.8, 2
    heating = prandtl * speed**2 * (GAMMA - 1) / (2 * GAMMA * gas_constant)

    def errors(cells):
        lower = "no-slip" if insulated else {"kind": "no-slip", "temperature": 0.8}
        upper = {"kind": "no-slip", "velocity_x": speed, "temperature": 1}
        case = fifth_order(
            [1, cells],
            boundary__y=[lower, upper],
            equation__gas_constant=gas_constant,
            viscosity={"dynamic": 0.1, "prandtl": prandtl},
            time={"end": 32, "integrator": "ssp-rk43", "cfl": 1.2},
            initial__pressure=gas_constant,
            **scheme,
        )
        simulation, y = solved(case), case.grid.centres(1)
        density, u, _, pressure = (values[:, 0] for values in simulation.gather().values())
        exact = 1 + heating * (1 - y * y) if insulated else 0.8 + 0.2 * y + heating * y * (1 - y)
        assert row(simulation)["mass"] == pytest.approx(1, rel=1e-12)
        assert np.abs(u - speed * y).max() < 1e-5
        return np.abs(pressure / (density * gas_constant) - exact).max()

    coarse, fine = errors(6), errors(12)
    assert fine < 3e-3 * heating
    assert coarse / fine > 3.5


@pytest.mark.parametrize("direction", [1, -1])
def test_a_heated_wall_gives_exactly_its_heat_and_a_linear_temperature(direction):
    heated, cold = {"kind": "no-slip", "heat_flux": 0.7}, {"kind": "no-slip", "temperature": 1}
    tables = {"viscosity": {"dynamic": 0.2, "prandtl": 0.7}, "time__integrator": "ssp-rk43"}
    closed = solved(fifth_order([8], [heated, "no-slip"][::direction], time__end=0.5, **tables))
    assert row(closed)["energy"] == pytest.approx(2.5 + 0.7 * 0.5, rel=1e-13)
    steady = solved(fifth_order([8], [heated, cold][::direction], time__end=16, **tables))
    temperature = (steady.field("pressure") / steady.field("density"))[::direction]
    np.testing.assert_allclose(temperature, 1.7 - 0.7 * (np.arange(8) + 0.5) / 8, rtol=1e-4)


def test_no_step_is_outrun_by_a_fiercely_heated_wall():
    wall = {"kind": "no-slip", "heat_flux": 1e3}
    case = fifth_order([16], [wall, "no-slip"], viscosity={"dynamic": 0.01}, time__end=0.01)
    careful, usual = solved(case.with_overrides({"time.cfl": 0.02})), solved(case)
    np.testing.assert_allclose(usual.field("pressure"), careful.field("pressure"), rtol=0.02)


def test_an_oscillating_wall_drags_stokes_layer_along():
    layer = "0.01 * exp(-10 * y) * cos(2 * t - 10 * y)"  # of thickness sqrt(2 ν / ω) = 0.1
    case = fifth_order(
        [1, 100],
        time__end=0.5,
        time__integrator="ssp-rk43",
        boundary__y=[{"kind": "no-slip", "velocity_x": layer}, "no-slip"],
        initial__velocity_x=layer,
        exact={"velocity_x": layer},
        viscosity={"kinematic": 0.01},
    )
    assert error_norms(solved(case))["velocity_x"]["linf"] < 0.01 * 5e-3


@pytest.mark.parametrize("scheme", [*SCHEMES, {"scheme__reconstruction": "dsp-weno"}])
@pytest.mark.parametrize("cells", [[21], [13, 2], [14, 11], [7, 9, 8]])
@pytest.mark.parametrize("sides", ["periodic", "no-slip", ["reflecting", "no-slip"]])
def test_a_closed_box_keeps_mass_and_energy_and_its_entropy_falls(scheme, cells, sides):
    case = fifth_order(cells, sides, initial=ROUGH, viscosity={"dynamic": 0.02}, **scheme)
    simulation = Simulation(case, Team())
    rows = [row(simulation)]
    for _ in range(30):
        simulation.take_step(10)
        rows.append(row(simulation))
    assert simulation.entropy_only_falls
    assert (np.diff([each["entropy"] for each in rows]) < 0).all()
    for total in "mass", "energy":
        assert rows[-1][total] == pytest.approx(rows[0][total], rel=1e-13)


@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
@pytest.mark.parametrize("cells", [[24], [12, 16], [8, 8, 8]])
@pytest.mark.parametrize("numbers", [{"prandtl": 0.05}, {"prandtl": 9}, {"schmidt": 0.05}])
def test_the_step_respects_the_diffusive_limit(integrator, cells, numbers):
    case = fifth_order(
        cells,
        equation__tracers=["dye"],
        initial={**ROUGH, "density": "where(x < 0.5, 1, 30)", "dye": "noise(5)"},
        viscosity={"dynamic": 5, **numbers},
        time={"end": 9, "max_steps": 40, "integrator": integrator},
    )
    start, end = Simulation(case, Team()), solved(case)
    assert (end.retries, end.limited_faces) == (0, 0)
    for name in "velocity_x", "dye":
        assert end.field(name).std() < start.field(name).std()
