"""The term, the boundary kind and the reconstruction that docs/code.md adds, each as one file."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from problems import box, solved
from running import assert_same_run

from hpcweno import InputError, SolverError, open_run, run_case
from hpcweno.analysis.exact import exact_field
from hpcweno.case import parse_case
from hpcweno.parallel import Team
from hpcweno.parts import BOUNDARIES, TERMS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/code.md").read_text()


def example(heading):
    return re.search(f"(?s)## {heading}.*?```python\n(.*?)```", PAGE)[1]


@pytest.fixture
def add(tmp_path):
    """Run the example under a heading, and take its part out again afterwards."""
    known = [(registry, set(registry)) for registry in (BOUNDARIES, TERMS)]

    def run(heading):
        (tmp_path / "part.py").write_text(example(heading))
        runpy.run_path(tmp_path / "part.py")

    yield run
    for registry, names in known:
        for name in set(registry) - names:
            registry.unregister(name)


def test_a_term_is_one_file(add):
    add("Adding a term")
    case = box([16], initial__velocity_x=3, initial__pressure=50, drag__rate=2)
    fields = solved(case).gather()
    np.testing.assert_allclose(fields["velocity_x"], 3 * np.exp(-2), rtol=1e-6)
    np.testing.assert_allclose(fields["pressure"], 50 + 0.2 * 9 * (1 - np.exp(-4)), rtol=1e-6)
    assert parse_case(case.to_toml()).fixed_keys()["drag.rate"] == 2
    with pytest.raises(InputError, match=r"drag\.rate: must be greater than 0"):
        case.with_overrides({"drag.rate": -1})


def test_a_boundary_kind_is_one_file(add):
    add("Adding a kind of boundary")
    sides = [{"kind": "fading", "factor": 0.5}, "outflow"]
    case = box([10], sides, "advection", initial__u=8, scheme__reconstruction="first-order")
    # At first, u = 4 flows in and u = 8 flows out, both at a speed of 0.7.
    u = solved(case.with_overrides({"time.end": 1e-6})).field("u")
    assert (u.mean() - 8) / 1e-6 == pytest.approx(0.7 * (4 - 8), rel=1e-4)
    assert parse_case(case.to_toml()) == case


def test_a_term_knows_where_its_cells_are(add):
    add("Adding a term")
    TERMS["drag"].rates = lambda _, cells: {"mass": cells.centres(0) + 10 * cells.centres(1)}
    simulation = solved(box([6, 4], drag__rate=1, time__end=1e-7))
    x, y = np.meshgrid((np.arange(6) + 0.5) / 6, (np.arange(4) + 0.5) / 4)
    np.testing.assert_allclose((simulation.field("density") - 1) / 1e-7, x + 10 * y, rtol=1e-5)


@pytest.mark.parametrize(
    "rates", [lambda _, cells: {"density": 1}, lambda _, cells: cells.conserved("density")]
)
def test_a_term_that_takes_a_field_for_a_conserved_variable_is_told_their_names(add, rates):
    add("Adding a term")
    TERMS["drag"].rates = rates
    with pytest.raises(InputError, match="no conserved variable 'density', only mass, energy"):
        solved(box([8], drag__rate=1))


def test_a_term_may_use_for_itself_the_names_that_release_1_1_left_free(add):
    add("Adding a term")
    own = dict.fromkeys(["block", "geometry", "prepare", "totals", "largest"], "the term's own")
    for name, value in own.items():
        setattr(TERMS["drag"], name, value)
    TERMS["drag"].rates = lambda self, cells: {"mass": self.geometry == self.block == own["block"]}
    np.testing.assert_allclose(solved(box([8], drag__rate=1)).field("density"), 2)


def test_a_side_that_fills_no_ghosts_is_named(add):
    add("Adding a kind of boundary")
    BOUNDARIES["fading"].fill = lambda self, layers: None
    with pytest.raises(SolverError, match=r"Fading did not fill the ghost cells of boundary\.x"):
        solved(box([8], "fading"))


@pytest.mark.parametrize("start", [0, 0.1])
@pytest.mark.parametrize("scheme", ["dsp-weno", "deep-mp5"])
def test_the_steps_follow_a_side_that_does_not_give_its_speed(add, scheme, start):
    add("Adding a kind of boundary")
    BOUNDARIES["fading"].fill = lambda self, layers: layers.ghosts.fill(1 / self.units.amount)
    case = box([100], ["fading", "outflow"], "burgers", initial__u=start, time__end=0.5)
    u = solved(case.with_overrides({"scheme.reconstruction": scheme})).field("u")
    assert u.mean() == pytest.approx(start + 0.5 * (1 - start**2) / 2, rel=0.01)
    assert u.max() < 1.05


TURNED_OVER = """
import numpy
from hpcweno import Simulation, load_case

def fill(self, layers):
    layers.ghosts[...] = -layers.opposite

Fading.fill = fill
case = load_case("advection-sine", {"boundary.x": "fading", "grid.x": [0, 1], "time.end": 1})
simulation = Simulation(case)
simulation.set_fields(u=lambda x: numpy.sin(numpy.pi * x))
start = simulation.field("u")
simulation.advance()
assert abs(simulation.field("u") + start).max() < 1e-3
"""


@pytest.mark.parallel
def test_the_opposite_cells_are_those_of_the_domain_or_are_refused(python):
    program = example("Adding a kind of boundary") + TURNED_OVER
    alone, split = (python("-c", program, ranks=ranks) for ranks in (1, 2))
    assert alone.returncode == 0, alone.stderr
    assert "those cells are on another rank" in split.stderr


PROGRAM = """
import sys
from hpcweno import load_case, run_case

deadline = 0.0 if "stop" in sys.argv else None
summary = run_case(load_case("case.toml"), "ranks", restart=True, deadline=deadline)
assert bool(summary.stopped_by) == ("stop" in sys.argv)
"""


@pytest.mark.parallel
def test_both_go_on_in_another_process_on_other_ranks_with_the_same_bits(add, python, tmp_path):
    headings = "Adding a term", "Adding a kind of boundary"
    (tmp_path / "program.py").write_text("\n".join([*map(example, headings), PROGRAM]))
    for heading in headings:
        add(heading)
    flow = {"density": "2 + 0.1 * noise(1)", "velocity_x": "1 + y", "pressure": 3}
    sides = [{"kind": "fading", "factor": 0.95}, "fading"]
    case = box([17, 14], sides, initial=flow, drag__rate=2, time__end=0.05)
    (tmp_path / "case.toml").write_text(case.to_toml())

    for ranks, arguments in (4, ["stop"]), (3, []):
        result = python("program.py", *arguments, ranks=ranks)
        assert result.returncode == 0, result.stderr
    run_case(case, tmp_path / "alone", team=Team())
    assert_same_run(tmp_path / "ranks", tmp_path / "alone")
    # No wave from a side has reached the middle, where the drag alone slows the flow.
    middle = open_run(tmp_path / "ranks")[-1]["velocity_x"][5:9, 6:11]
    assert middle.mean() == pytest.approx(1.5 * np.exp(-2 * 0.05), rel=0.01)


WITH_QUARTER = """
import sys
from hpcweno import load_case, reconstruct, run_case

minus, plus = reconstruct([0, 1, 3, 7], "quarter")
assert (list(minus), list(plus)) == ([1.25], [2.5])
for flux in "tecno", "adaptive":
    case = load_case("sod", {"scheme.reconstruction": "quarter", "scheme.flux": flux})
    run_case(case, f"{flux}-{sys.argv[1]}")
"""


@pytest.mark.slow
@pytest.mark.parallel
@pytest.mark.timeout(900)
def test_a_reconstruction_is_one_file_and_one_line(python, tmp_path):
    pytest.importorskip("Cython")
    unbuilt = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(ROOT / "hpcweno", tmp_path / "hpcweno", ignore=unbuilt)
    shutil.copy(ROOT / "setup.py", tmp_path)
    section = PAGE.split("## Adding a reconstruction")[1]
    kernel, line = re.findall(r"(?s)```\w+\n(.*?)```", section)[:2]
    folder = tmp_path / "hpcweno/kernels/reconstructions"
    (folder / "quarter.pxi").write_text(kernel)
    table = folder / "__init__.py"
    table.write_text(table.read_text().replace("METHODS = {\n", "METHODS = {\n" + line))
    quickly = {"HPCWENO_BUILD_BASELINE_ONLY": "1"}
    for arguments, ranks in [
        (["setup.py", "build_ext", "--inplace"], 1),
        (["-c", WITH_QUARTER, "one"], 1),
        (["-c", WITH_QUARTER, "two"], 2),
    ]:
        result = python(*arguments, ranks=ranks, env=quickly, timeout=600)
        assert result.returncode == 0, result.stderr
    for flux in "tecno", "adaptive":
        assert_same_run(tmp_path / f"{flux}-one", tmp_path / f"{flux}-two")
        last = open_run(tmp_path / f"{flux}-two")[-1]
        assert np.abs(last["density"] - exact_field(last.case, "density", last.time)).mean() < 0.02
