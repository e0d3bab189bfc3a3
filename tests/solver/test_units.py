"""The units that the solver picks, and when it keeps them."""

import numpy as np
import pytest
from problems import box, solved, tube

from hpcweno import Simulation, SolverError, load_case
from hpcweno.parallel import Team

ADAPTIVE = [{"scheme__flux": "adaptive"}, {"scheme__reconstruction": "mp5"}]


@pytest.mark.parametrize("scheme", ADAPTIVE)
@pytest.mark.parametrize("factor", [1 / 15.9, 1.1, 15.9, 16.1])
def test_no_size_of_the_pressure_is_special(scheme, factor):
    def density(factor):
        left, right = (1, 0.75 * factor**0.5, factor), (0.125, 0, 0.1 * factor)
        return solved(tube(left, right, 0.3, 0.2 / factor**0.5, **scheme)).field("density")

    assert np.abs(density(factor) - density(1)).max() < 1e-8


@pytest.mark.parametrize("scheme", ADAPTIVE)
def test_still_fluid_takes_its_unit_from_the_inflow(scheme):
    def u(size):
        sides = [{"u": f"{size} * (t * {size} > 0.2)"}, "outflow"]
        case = box([50], sides, "burgers", time__end=0.9 / size, **scheme)
        return solved(case).field("u") / size

    assert u(1).max() > 0.9
    assert np.abs(u(2.0**-10) - u(1)).max() < 1e-8


@pytest.mark.parametrize("flux", ["tecno", "adaptive"])
def test_setting_fields_during_a_run_keeps_its_units(flux):
    scheme = {"scheme.flux": flux, "scheme.reconstruction": "dsp-weno", "grid.cells": 100}
    case = load_case("blast-waves", scheme)
    simulation = Simulation(case, Team())
    simulation.advance(case.time.end / 2)
    before, progress = simulation.gather(), simulation.progress()
    for fields in {}, {"density": before["density"]}:
        simulation.set_fields(**fields)
        assert simulation.progress()["unit_speed"] == progress["unit_speed"]
        for name, values in simulation.gather().items():
            np.testing.assert_allclose(values, before[name], rtol=1e-12 if fields else 0)
    simulation.set_fields(pressure=1e30)
    assert simulation.progress()["unit_speed"] > 1e14
    np.testing.assert_allclose(simulation.field("velocity_x"), before["velocity_x"], rtol=1e-14)


def test_the_advice_for_a_scalar_names_only_what_changes_it():
    case = box([8], [{"u": "1 / (1 - t)"}, "outflow"], "burgers", time__end=2)
    with pytest.raises(
        SolverError, match=r"Try (--set scheme.flux=adaptive, or )?--set time.cfl=0.2$"
    ):
        solved(case)


def test_a_gas_of_order_one_keeps_its_units_in_the_conserved_variables():
    simulation = Simulation(load_case("lax"))
    assert np.array_equal(simulation.conserved()["mass"], simulation.field("density"))
    assert simulation.conserved()["energy"].min() == pytest.approx(0.571 / 0.4)
