import json
import re

import pytest
from running import assert_refused

import hpcweno
from hpcweno.cli.main import COMMANDS


def test_no_arguments_list_the_commands(cli):
    output = cli().stdout
    assert all(f" {command} " in output for command in COMMANDS)
    assert cli("--version").stdout == f"hpcweno {hpcweno.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["rum"], "'rum'"), (["run"], "CASE"), (["bench", "--steps", "0"], "1 or more")],
)
def test_a_wrong_command_line_is_bad_input(cli, arguments, cause):
    assert_refused(cli(*arguments), 2, cause)


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.parallel)])
def test_bench_times_a_real_run_and_leaves_nothing(cli, tmp_path, ranks):
    result = cli("bench", "--set", "grid.cells=[40,30]", "--steps", 7, "--json", ranks=ranks)
    report = json.loads(result.stdout)
    assert (report["ranks"], report["steps"]) == (ranks, 7)
    assert report["cell_steps_per_second"] == pytest.approx(40 * 30 * 7 / report["seconds"])
    assert not list(tmp_path.iterdir())


def test_bench_runs_in_3d_and_gives_memory_in_the_units_of_check(cli):
    result = cli("bench", "kh3d", "--set", "grid.cells=[8, 7, 6]", "--steps", 2)
    assert re.search(r"8 x 7 x 6 cells.*\n2 steps.*\n.* [\d.]+ MB\n", result.stdout), result.stdout


def test_an_accent_does_not_end_a_run_whose_output_is_ascii(cli):
    result = cli("run", "sod", "--output", "résultat", env={"PYTHONIOENCODING": "ascii"})
    assert result.returncode == 0
    assert r"r\xe9sultat" in result.stdout
