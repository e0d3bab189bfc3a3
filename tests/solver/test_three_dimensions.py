"""What is new in 3D: any orientation gives the same flow, and memory stays small."""

import itertools
import tracemalloc

import numpy as np
import pytest
from gases import ROUGH, fifth_order
from problems import box, row, solved

from hpcweno import Simulation
from hpcweno.analysis.convergence import error_norms
from hpcweno.parallel import Team
from hpcweno.solver import memory_needed

SCHEMES = [{"scheme__reconstruction": name} for name in ("mp5", "dsp-weno", "eno3")]


def laid_along(axes, cells, kind, physics, scheme):
    """One problem in the coordinates a and b, with those along the named axes of a grid."""
    a, b = (*axes, None)[:2]
    parameters = {"a": a, "b": b or 0.4}
    if kind == "euler":
        state = {
            "density": "1 + (a + 0.3 * b > 0.6)",
            f"velocity_{a}": "b",
            "pressure": "2 - a * b",
        }
        state["dye"] = "a < 0.3"
        low, high = {**state, "wall": "b > 0.7"}, {"kind": "outflow", "pressure": "1 + b"}
        tables = {"equation__tracers": ["dye"]}
    else:
        state = {"u": "sin(7 * a + 3 * b) + (a > 0.5)"}
        low, high, tables = {"u": "1 + b + t"}, "outflow", {}
    tables |= {f"boundary__{a}": [low, high], "initial": state, "parameters": parameters}
    if physics:
        sticky = {"kind": "no-slip", f"velocity_{a}": "a", "temperature": "1 + a"}
        tables |= {f"boundary__{b}": [sticky, "wall"]} if b else {}
        tables |= {
            "viscosity": {"dynamic": 0.003},
            "gravity__acceleration": [
                "-1 - a" if axis == (b or a) else 0 for axis in "xyz"[: len(cells)]
            ],
            "source__energy": "-a * temperature",
        }
    # The step is that of the output times, so that it does not depend on the number of axes.
    simulation = Simulation(box(cells, kind=kind, **tables, **scheme), Team())
    for step in range(1, 7):
        simulation.take_step(0.002 * step)
    return simulation.gather()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("kind", "physics"), [("euler", False), ("euler", True), ("burgers", False)]
)
@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_line_or_a_plane_gives_its_result_in_any_orientation(scheme, kind, physics, dimensions):
    sizes = [13, 9][:dimensions]
    expected = laid_along("xy"[:dimensions], sizes, kind, physics, scheme)
    # Viscosity reads the corner ghosts, which belong to the side of the later axis.
    for axes in (itertools.combinations if physics else itertools.permutations)("xyz", dimensions):
        cells = [dict(zip(axes, sizes, strict=True)).get(axis, 3) for axis in "xyz"]
        fields = laid_along(axes, cells, kind, physics, scheme)
        places = [2 - "xyz".index(axis) for axis in axes]
        renamed = {
            f"velocity_{old}": f"velocity_{new}" for old, new in zip("xy", axes, strict=False)
        }
        for name, values in expected.items():
            turned = np.moveaxis(fields.pop(renamed.get(name, name)), places, [-1, -2][:dimensions])
            # A tracer's bounds share each cell among its faces, of which 3D has more.
            tolerance = 1e-6 if name == "dye" else 1e-9
            assert np.abs(turned - values).max() < tolerance, (axes, name)
        assert not np.any(list(fields.values()))


@pytest.mark.parametrize(("name", "order"), [("dsp-weno", 2.8), ("mp5", 4.7)])
def test_an_oblique_wave_converges_at_the_schemes_order(name, order):
    wave = "2 + 0.5 * sin(2 * pi * (x + y - z - 1.1 * t))"
    flow = {"density": wave, "velocity_x": 1, "velocity_y": 0.5, "velocity_z": 0.4, "pressure": 1}
    common = {"initial": flow, "exact": flow, "scheme__reconstruction": name, "time__end": 0.02}
    coarse, fine = (
        error_norms(solved(box(cells, time__cfl=0.1, **common)))["density"]["l1"]
        for cells in ([16, 18, 20], [32, 36, 40])
    )
    assert np.log2(coarse / fine) > order


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
def test_a_closed_box_conserves_and_calms_down_at_the_default_step(scheme, integrator):
    time = {"end": 99, "max_steps": 100, "integrator": integrator}
    case = box([9, 8, 7], "wall", boundary__y="periodic", initial=ROUGH, time=time, **scheme)
    start, end = Simulation(case, Team()), solved(case)
    for total in "mass", "energy":
        assert row(end)[total] == pytest.approx(row(start)[total], rel=1e-13)
    assert abs(row(end)["momentum_y"]) < 1e-15
    assert row(end)["entropy"] < row(start)["entropy"]
    assert end.field("pressure").std() < start.field("pressure").std() / 5


def test_functions_get_the_coordinates_of_their_cells():
    simulation = Simulation(box([70, 50, 30], kind="burgers"), Team())
    simulation.set_fields(u=lambda x, y, z: x + 10 * y + 100 * z)
    x, y, z = map(simulation.case.grid.centres, range(3))
    expected = x + 10 * y[:, None] + 100 * z[:, None, None]
    np.testing.assert_allclose(simulation.field("u"), expected, rtol=1e-15)


def test_nothing_but_the_buffers_is_as_large_as_the_block():
    case = fifth_order([96] * 3, initial=ROUGH, time__max_steps=1)
    tracemalloc.start()
    try:
        simulation = Simulation(case, Team())
        simulation.set_fields(density=lambda x, y, z: 1 + x * y * z)
        simulation.advance()
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak - kept < 8 * 96**3
    assert peak < memory_needed(case)
    assert memory_needed(fifth_order([192] * 3)) < 170 * 192**3
