import numpy as np
import pytest
from problems import box, row, solved, state, stirred, tube

from hpcweno import InputError, Simulation, SolverError
from hpcweno.analysis.convergence import error_norms
from hpcweno.kernels import METHODS


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("kind", ["euler", "burgers"])
@pytest.mark.parametrize(("across", "boundary"), [(1, "periodic"), (2, "outflow"), (5, "periodic")])
def test_a_line_laid_along_either_axis_gives_the_line_result(name, kind, across, boundary):
    common = {"kind": kind, "scheme__reconstruction": name, "time__max_steps": 15}
    line = stirred(box([31], "outflow", **common), 1, 0.1)
    fields = line.gather()
    line.set_fields(**fields)
    line.advance()
    for axis, other in "xy", "yx":
        cells = [31, across] if axis == "x" else [across, 31]
        plane = Simulation(box(cells, "outflow", **common, **{f"boundary__{other}": boundary}))

        def lay(values, axis=axis, plane=plane):
            return np.broadcast_to(values if axis == "x" else values[:, None], plane.block.shape)

        renamed = {name: name.replace("_x", f"_{axis}") for name in fields}
        plane.set_fields(**{renamed[name]: lay(values) for name, values in fields.items()})
        plane.advance()
        for field, values in line.gather().items():
            assert np.array_equal(plane.field(renamed[field]), lay(values))


@pytest.mark.parametrize("network", ["tuned", "paper-recipe"])
@pytest.mark.parametrize("cells", [[13], [13, 7], [1, 2]])
def test_nothing_leaks_through_a_wall(network, cells):
    simulation = stirred(box(cells, "wall", scheme__network=network, time__max_steps=20), 2)
    before = row(simulation)
    simulation.advance()
    for total in "mass", "energy":
        assert row(simulation)[total] == pytest.approx(before[total], rel=1e-14)


@pytest.mark.parametrize("name", ["eno3", "dsp-weno"])
def test_a_wall_is_a_mirror(name):
    bump = {"density": "1 + exp(-20 * (abs(x) - 0.3)^2)", "pressure": "2 + cos(pi * x)"}
    common = {"initial": bump, "scheme__reconstruction": name}
    half = solved(box([40], "wall", **common))
    whole = solved(box([80], grid__x=[-1, 1], **common))
    np.testing.assert_allclose(state(half), state(whole)[:, 40:], rtol=0, atol=1e-6)


def test_a_prescribed_wave_comes_in_at_third_order():
    wave = {"u": "sin(5 * (x - 0.7 * t) + 3 * (y + 1.3 * t))"}

    def error(cells):
        case = box([cells, cells], wave, "advection", initial=wave, exact=wave, time__end=0.5)
        return error_norms(solved(case))["u"]["l1"]

    assert np.log2(error(40) / error(80)) > 2.8


@pytest.mark.parametrize(("inflow", "mass"), [("1", 0.5), ("sin(pi * t)^2", 3 / 16)])
def test_the_step_heeds_an_inflow_into_still_fluid(inflow, mass):
    simulation = solved(box([200], [{"u": inflow}, "outflow"], "burgers"))
    assert row(simulation)["mass"] == pytest.approx(mass, rel=0.02)
    assert row(simulation)["u_max"] < 1.2


def test_a_side_can_be_part_wall():
    jet = {"density": 1, "velocity_y": 3, "pressure": 1, "wall": "x > 0.25"}
    case = box([24, 24], "wall", boundary__y=[jet, "wall"], time__end=0.05, initial__velocity_y=3)
    # The inflow is supersonic, so the mass that comes in is ρ v over the open quarter.
    assert row(solved(case))["mass"] - 1 == pytest.approx(3 * 0.25 * 0.05, rel=0.03)


def test_an_unphysical_boundary_is_named_when_it_arises():
    def case(pressure):
        sides = ["outflow", {"density": 1, "pressure": pressure}]
        return tube((1, 0, 1), (1, 0, 1), cells=20, boundary__x=sides)

    with pytest.raises(InputError, match=r"boundary has pressure = -1 at x = 1\.025"):
        Simulation(case("-1"))
    with pytest.raises(SolverError, match=r"t = 0\.(09|1).*boundary has pressure = -1"):
        solved(case("where(t < 0.1, 1, -1)"))


def test_a_periodic_axis_has_no_seam_beside_a_prescribed_side():
    def density(shift):
        state = {"density": 1, "pressure": f"where(mod(x + {shift}, 1) < 0.5, 10, 1)"}
        state["velocity_x"] = f"where(mod(x + {shift}, 1) < 0.5, -1, 1)"
        settings = {"scheme__shock_sensor": True, "time__max_steps": 5}
        return solved(box([16, 8], boundary__y=state, **settings)).field("density")

    assert np.array_equal(np.roll(density(0.25), 4, axis=1), density(0))
