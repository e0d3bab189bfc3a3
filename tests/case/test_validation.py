import copy
import math
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcweno.case import Prescribed, builtin_text, load_case, parse_case
from hpcweno.case.schema import SECTIONS, all_keys
from hpcweno.errors import InputError
from hpcweno.networks import load_network

SMALLEST = {
    "equation": {"kind": "euler"},
    "grid": {"cells": 10, "x": [0, 1]},
    "boundary": {"x": "periodic"},
    "initial": {"density": 1, "pressure": 1},
    "time": {"end": 1},
}
INFLOW = {"density": 1, "pressure": "1 + t"}


def test_defaults():
    case = load_case(SMALLEST)
    assert case.fields == ("density", "velocity_x", "pressure")
    assert case.initial.formulas["velocity_x"].source == 0
    assert (case.equation.gamma, case.time.cfl, case.time.max_steps) == (1.4, 0.4, None)
    assert (case.exact, case.output.interval) == (None, None)
    assert (case.output.mode, case.output.precision) == ("single", "double")
    assert vars(case.scheme) == {
        "reconstruction": "dsp-weno",
        "network": "tuned",
        "dissipation": "roe",
        "positivity": True,
        "shock_sensor": False,
        "rescale": True,
        "flux": load_network("tuned").flux,
        "precision": "double",
    }


def test_grid_geometry():
    grid = load_case("kh256", {"grid": {"cells": [4, 2], "x": [1, 3], "y": [-4, 4]}}).grid
    assert (grid.shape, grid.spacing, grid.cell_volume) == ((2, 4), (0.5, 4), 2)
    assert grid.centres(0).tolist() == [1.25, 1.75, 2.25, 2.75]
    assert grid.centres(1, [-1, 2]).tolist() == [-6, 6]


@pytest.mark.parametrize("cells", [7, 100, 501])
def test_centres_are_exactly_symmetric(cells):
    x = load_case("advection-sine", {"grid.cells": cells}).grid.centres(0, range(-3, cells + 3))
    np.testing.assert_array_equal(x, -x[::-1])


def test_sides():
    case = load_case("kh256", {"boundary": {"x": ["Wall", "NEUMANN"], "y": [INFLOW, "wall"]}})
    assert case.boundary.sides(0) == ("reflecting", "outflow")
    inflow, _ = case.boundary.sides(1)
    assert isinstance(inflow, Prescribed)
    assert (tuple(inflow.formulas), inflow.wall) == (case.fields, None)
    assert case.evaluate(inflow.formulas["pressure"], [[0], [-1]], time=2) == 3


def test_python_values_are_accepted_and_left_alone():
    tables = copy.deepcopy(SMALLEST)
    given = {"grid.cells": np.int64(10), "grid.x": (np.float32(0), 1), "time.end": np.array(1.0)}
    assert load_case(tables, given) == load_case(SMALLEST)
    assert tables == SMALLEST


def test_all_faults_come_at_once_with_file_key_and_nearest_key(tmp_path, faults):
    text = builtin_text("sod").replace("[time]", "[time]\nclf = 0.4").replace("[400]", "[-4]")
    path = tmp_path / "tube.toml"
    path.write_text(text.replace('"outflow"', '"outlfow"') + "[schem]\nrescale = false\n")
    heading, *lines = faults(path).splitlines()
    assert heading == f"case file {path} has 4 faults:"
    reported = dict(line.strip().split(": ", 1) for line in lines)
    assert reported["time.clf"].endswith("nearest valid key is time.cfl")
    assert reported["schem"].endswith("nearest valid key is scheme")
    assert "did you mean 'outflow'" in reported["boundary.x"]
    assert "-4" in reported["grid.cells"]


def test_a_wrong_equation_is_not_echoed_by_the_formulas_that_name_fields(faults):
    changes = {"equation.kind": "navier-stokes", "sampling.integrals.heat": "density * temperature"}
    message = faults("taylor-green", changes)
    assert "add [viscosity]" in message
    assert "unknown name" not in message


def test_an_empty_case_lists_what_is_missing(faults):
    for key in ("equation.kind", "grid.cells", "grid.x", "boundary.x", "time.end"):
        assert f"{key}: missing" in faults({})


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        ("sod", {"scheme.cfl": 0.3}, "nearest valid key is time.cfl"),
        ("sod", {"split": 0.5}, "nearest valid key is parameters.split"),
        ("sod", {"parameters.Re": 1, "Re": 2}, "nearest valid key is parameters.Re"),
        ("sod", {"initial.densty": 1}, "nearest valid key is initial.density"),
        ("sod", {"equation.kind": "eular"}, "did you mean 'euler'"),
        ("sod", {"equation.gamma": 1}, "equation.gamma: must be greater than 1"),
        ("vortex", {"equation.gamma": "1,4"}, "equation.gamma: cannot read"),
        ("sod", {"equation.velocity": 1}, "advection only"),
        ("advection-sine", {"equation.velocity": None}, "equation.velocity: missing"),
        ("advection-sine", {"equation.velocity": [1, 1]}, "one entry per axis"),
        ("sod", {"grid.cells": 10.5}, "whole number"),
        ("sod", {"grid.cells": True}, "not true"),
        ("sod", {"grid.cells": 10**12}, "at most 1,000,000,000"),
        ("sod", {"grid.cells": 10**5000}, "a huge number"),
        ("sod", {"grid.cells": [4, 4, 4, 4]}, "at most three, not 4"),
        ("kh256", {"grid.cells": [4, 4, 4], "grid.z": [0, 1]}, "boundary.z: missing"),
        ("kh256", {"initial.density": "z"}, "not a coordinate of a 2D grid"),
        ("kh256", {"grid.cells": 64}, "write [64, 64]"),
        ("kh256", {"boundary.y": None}, "boundary.y: missing"),
        ("sod", {"grid.x": [1, 0]}, "must be below"),
        ("sod", {"grid.x": [-1e308, 1e308]}, "the length"),
        ("sod", {"grid.x": [1e15, 1e15 + 1]}, "too close"),
        ("sod", {"boundary.x": ["periodic", "outflow"]}, "both sides or on neither"),
        ("sod", {"boundary.x": [{"density": 1}, "wall"]}, "boundary.x[low].pressure: missing"),
        ("burgers-shock", {"boundary.x": "wall"}, "walls are for the Euler"),
        ("burgers-shock", {"boundary.x": {"u": 1, "wall": "t > 1"}}, "walls are for the Euler"),
        ("sod", {"initial.velocity_y": 0}, "not one of this case's fields"),
        ("sod", {"initial.density": "y"}, "not a coordinate of a 1D grid"),
        ("sod", {"initial.pressure": None}, "initial.pressure: missing"),
        ("kh256", {"initial.file": __file__, "initial.density": 1}, "not both"),
        ("sod", {"exact.density": 1}, "not both"),
        ("sod", {"exact.riemann_split": 2}, "outside grid.x"),
        ("kh256", {"exact.riemann_split": 0}, "in 1D only"),
        ("sod", {"parameters.split": "0.3 +"}, "parameters.split: cannot read"),
        ("sod", {"parameters.split": "a", "parameters.a": "split"}, "in a circle"),
        ("sod", {"parameters.gamma": 2}, "set it under [equation]"),
        ("sod", {"parameters.my-name": 2}, "letters, digits and _"),
        ("sod", {f"parameters.p{n}": n for n in range(200)}, "at most 200"),
        ("sod", {"scheme.network": "tunned"}, "did you mean 'tuned'"),
        ("sod", {"scheme.positivity": "maybe"}, "true or false"),
        ("sod", {"time.end": math.nan}, "finite"),
        ("sod", {"time.end": "x"}, "must be constant"),
        ("sod", {"time.max_steps": 0}, "whole number"),
        ("sod", {"output.interval": 0}, "greater than 0"),
        ("sod", {"output.directory": ""}, "not a path"),
        ("sod", {"output": 3}, "expected a table"),
        ("sod", {"time": {"end": 1, "End": 2}}, "given twice"),
    ],
)
def test_one_fault_gives_one_line_that_names_it(name, overrides, cause, faults):
    message = faults(name, overrides)
    assert cause in message
    assert "\n" not in message


def test_a_case_needs_none_of_its_files(tmp_path):
    file = tmp_path / "gone"
    case = load_case("sod", {"initial.file": file, "scheme.network": file})
    stored = parse_case(case.to_toml())
    assert stored == case
    assert stored.with_overrides({"time.end": 2}).initial.file == file


def test_the_resolved_case_spells_out_its_defaults():
    resolved = tomllib.loads(load_case(SMALLEST, {"time.end": "1/3"}).to_toml())
    assert resolved["time"] == {"end": 1 / 3, "cfl": 0.4, "integrator": "ssp-rk3"}
    assert resolved["scheme"]["reconstruction"] == "dsp-weno"


KEYS = st.sampled_from(
    [*all_keys(), *SECTIONS, "parameters", "parameters.a", "boundary.x.wall", "boundary.x.kind"]
)
VALUES = st.recursive(
    st.sampled_from([None, True, 0, 2, "x", "wall", "a", "~nobody-such", date.min, Path(), 1j])
    | st.floats()
    | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["x", "u", "cells", "file", "", 1]), inner, max_size=3)
    ),
    max_leaves=4,
)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["sod", "advection-sine", "double-mach"]),
    st.dictionaries(KEYS, VALUES, min_size=1, max_size=2),
)
def test_any_value_of_any_key_is_refused_or_survives_storing(name, overrides):
    try:
        case = load_case(name, overrides)
    except InputError as error:
        assert name in str(error)
    else:
        assert parse_case(case.to_toml()) == case


@pytest.mark.parametrize(
    ("overrides", "right", "wrong"),
    [
        ({"initial.density": "bessel(x)"}, "unknown function 'bessel'; there are", "product"),
        ({"initial.density": "split(1 + x)"}, "a product needs its *", "unknown"),
        ({"initial.density": "xc"}, "define names under [parameters]", "did you mean"),
        ({"chemistry.rate": 1}, "the keys here are equation, grid", "nearest"),
        ({"initial.velocity": 1}, "initial.velocity_x", "equation.velocity"),
        ({"parameters.q": 1}, "the parameters are split", "nearest"),
    ],
)
def test_a_name_that_is_no_misspelling_gets_no_misleading_hint(overrides, right, wrong, faults):
    message = faults("sod", overrides)
    assert right in message
    assert wrong not in message


def test_a_tracer_cannot_take_the_name_of_a_files_checksums(faults):
    assert "checksums already means" in faults("sod", {"equation.tracers": ["checksums"]})
