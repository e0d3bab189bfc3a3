from pathlib import Path

import pytest
from running import assert_refused, assert_same_run, settings

pytestmark = pytest.mark.parallel
UNEVEN = {
    "grid.cells": [101, 53],
    "initial.velocity_y": "0.1 * noise(7)",
    "initial.pressure": "where(x^2 + y^2 < 0.01, 2.5, 1e-4)",
    "time.max_steps": 4,
}


@pytest.mark.parametrize("ranks", [2, 3, 4, 7, pytest.param(64, marks=pytest.mark.slow)])
def test_any_number_of_ranks_gives_the_same_bits(cli, tmp_path, ranks):
    for count in 1, ranks:
        arguments = ("run", "kh512.toml", *settings(UNEVEN), "--output", count)
        result = cli(*arguments, ranks=count, timeout=280)
        assert result.returncode == 0, result.stderr
        assert "limited for positivity: 0" not in result.stdout
    assert_same_run(tmp_path / str(ranks), tmp_path / "1")


def test_the_tests_that_run_inside_ranks(python, request):
    tests = Path(__file__).parents[1] / "mpi"
    options = ("--only-mpi", "-x", "-p", "no:cacheprovider", "-c", request.config.inipath)
    result = python("-m", "pytest", *options, tests, ranks=4, timeout=280)
    assert result.returncode == 0, result.stdout + result.stderr
    assert " passed" in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("error", ["ZeroDivisionError", "hpcweno.RunError"])
def test_a_failure_on_one_rank_ends_them_all(python, error):
    program = f"""
import sys, hpcweno
from hpcweno.cli.main import main
step = hpcweno.Simulation.take_step
def failing(self, *arguments):
    if self.team.rank == 2 and self.step == 3:
        raise {error}("only on rank " + str(2))
    return step(self, *arguments)
hpcweno.Simulation.take_step = failing
sys.exit(main(["run", "sod"]))
"""
    result = python("-c", program, ranks=3, timeout=60)
    assert result.returncode != 0
    assert result.stderr.count("only on rank 2") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "grid.cels=3"], "cels"),
        (["--set", "grid.cells=5"], "that fit is 2"),
        (["--no-such-flag"], "--no-such-flag"),
    ],
)
def test_a_mistake_is_reported_once(cli, tmp_path, arguments, cause):
    assert_refused(cli("run", "sod", *arguments, ranks=3), 2, cause)
    assert not list(tmp_path.rglob("*.*"))


def test_a_run_imports_nothing_heavy(python):
    program = """
import sys
from hpcweno.cli.main import main
assert main(["run", "sod", "--quiet"]) == 0
sys.exit(", ".join({"torch", "matplotlib", "scipy"} & sys.modules.keys()) or 0)
"""
    result = python("-c", program, ranks=2)
    assert result.returncode == 0, result.stderr
