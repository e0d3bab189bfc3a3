"""The commands `converge` and `score`."""

import json
import re

import pytest
from problems import deep_network

from hpcweno.analysis.convergence import converge, with_resolution
from hpcweno.analysis.scoreboard import score
from hpcweno.case import load_case
from hpcweno.cli.main import main
from hpcweno.errors import InputError
from hpcweno.parallel import Team

ENO3 = ("--set", "scheme.reconstruction=eno3")


def test_converge_prints_the_published_errors_and_third_order(cli):
    result = cli("converge", "advection-sine", *ENO3, "--cells", "400", "100", "100")
    assert result.returncode == 0, result.stderr
    rows = [line.strip("| ").split("|") for line in result.stdout.splitlines()[-2:]]
    assert [int(row[0]) for row in rows] == [100, 400]
    assert [float(row[1]) for row in rows] == pytest.approx([3.23e-5, 5.05e-7], rel=0.02)
    assert [float(rate) for rate in rows[1][2::2]] == pytest.approx([3, 3, 3], abs=0.03)


@pytest.mark.parallel
def test_converge_gives_the_same_errors_on_three_ranks(cli):
    arguments = ("converge", "vortex", *ENO3, "--set", "time.end=0.5", "--cells", "20", "31")
    one, three = (json.loads(cli(*arguments, "--json", ranks=n).stdout)["levels"] for n in (1, 3))
    assert [level["cells"] for level in three] == [[20, 20], [31, 31]]
    assert three[0]["rates"]["density"]["l1"] is None
    for field, norms in one[1]["errors"].items():
        assert three[1]["errors"][field] == pytest.approx(norms, rel=1e-12)


def test_refining_keeps_the_proportions_of_the_grid():
    assert with_resolution(load_case("double-mach"), 100).grid.cells == (100, 25)


def test_a_zero_error_has_no_rate():
    case = load_case("advection-sine", {"initial.u": 0, "exact.u": 0})
    _, fine = converge(case, [10, 20], Team())
    assert fine.rates == {"u": {"l1": None, "l2": None, "linf": None}}


@pytest.mark.parametrize(
    ("name", "overrides", "cells", "cause"),
    [
        ("shu-osher", {}, [50], "no exact solution"),
        ("sod", {"time.max_steps": 3}, [50], "max_steps"),
        ("sod", {}, [50, 0], "grid.cells"),
        ("vortex", {}, [-4], "grid.cells"),
    ],
)
def test_a_study_that_can_give_no_rates_is_refused(name, overrides, cells, cause):
    with pytest.raises(InputError, match=cause):
        list(converge(load_case(name, overrides), cells, Team()))


def test_score_sets_a_network_beside_the_classical_reconstructions(cli):
    scores = json.loads(cli("score", "paper-recipe", "--json").stdout)
    assert list(scores) == ["eno3", "sp-weno", "sp-wenoc", "mp5", "dsp-weno (paper-recipe)"]
    assert scores["sp-weno"]["lax_excess_tv"] == pytest.approx(1.00, rel=0.02)
    assert scores["dsp-weno (paper-recipe)"]["sod_l1"] == pytest.approx(0.00203, rel=0.05)


def test_score_says_which_flux_each_scheme_runs_on(capsys):
    command = ["score", "tuned", "--reconstruction", "eno3"]
    assert main(command) == 0
    table = capsys.readouterr().out
    assert re.search(r"eno3 +\| tecno.*\n.*\(tuned\) +\| adaptive", table)
    assert "different fluxes" in table
    assert main([*command, "--flux", "tecno"]) == 0
    table = capsys.readouterr().out
    assert (table.count("tecno"), "different fluxes" in table) == (2, False)


@pytest.mark.parallel
def test_score_prints_one_table_with_every_built_in_network(cli):
    table = cli("score", ranks=2).stdout
    assert [table.count(word) for word in ("Sod L1", "(tuned)", "(paper-recipe)")] == [1, 1, 1]


def test_a_file_named_like_a_case_does_not_enter_the_score(tmp_path, monkeypatch):
    (tmp_path / "lax").write_text("#!/bin/sh\nhpcweno run lax.toml\n")
    monkeypatch.chdir(tmp_path)
    assert score("sp-weno")["lax_excess_tv"] == pytest.approx(1.00, rel=0.02)


def test_score_names_a_missing_network(cli):
    result = cli("score", "absent.txt")
    assert result.returncode == 2
    assert "absent.txt" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("time.cfl=0.7", "Warning: time.cfl = 0.7"),
        ("time.step=0.0025", "On 100 cells: Warning: time.step"),
        ("time.step=dx/10", ""),
    ],
)
def test_converge_warns_of_steps_that_are_too_long(capsys, change, warning):
    assert main(["converge", "sod", "--cells", "50", "100", "--set", change]) == 0
    printed = capsys.readouterr().err
    assert printed.startswith(warning)
    assert printed.count("Warning") == bool(warning)


def test_the_scoreboard_gives_all_schemes_the_same_steps():
    assert score("deep-mp5", deep_network(0, 0.0)) == score("mp5")
