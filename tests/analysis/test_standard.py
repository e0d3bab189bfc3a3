"""The default scheme and mp5 against Athena++, and against the schemes of the paper."""

import json
from statistics import geometric_mean

import pytest

from hpcweno.analysis import scoreboard
from hpcweno.analysis.scoreboard import COLUMNS, PROBLEMS, score, standard_results, summary
from hpcweno.cli.main import main
from hpcweno.kernels import vector_path

# The scoreboard of the authors' network on their flux, from an independent implementation.
AUTHORS = dict(
    zip(COLUMNS, [0.00203, 0.0366, 0.115, 0.0876, 0.0965, 0.00569, 0.657, 2.76e-5], strict=True)
)


def test_mp5_is_more_accurate_than_athena():
    results = standard_results("mp5")
    assert summary(results).error <= 0.85
    assert summary(results).excess_variation <= 0.10
    assert max(results[name].error / PROBLEMS[name].athena.error for name in PROBLEMS) <= 1.2


def test_deep_mp5_is_far_more_accurate_than_athena_and_rings_less():
    error, excess_variation = summary(standard_results("deep-mp5"))
    assert error <= 0.70
    assert excess_variation <= 0.09


def test_the_default_comes_close_to_athena_and_rings_less():
    error, excess_variation = summary(standard_results())
    assert error <= 1.3
    assert excess_variation <= 0.10


def test_mp5_beats_the_papers_four_reconstructions_in_seven_columns():
    rivals = [AUTHORS, *(score(name) for name in ("eno3", "sp-weno", "sp-wenoc"))]
    wins = [value < min(rival[key] for rival in rivals) for key, value in score("mp5").items()]
    assert sum(wins) >= 7


def test_the_default_scores_far_below_the_authors_network():
    # A column of zero would make any mean zero, so a gain counts as at most tenfold.
    assert geometric_mean(max(value / AUTHORS[key], 0.1) for key, value in score().items()) <= 0.70


def printed(capsys, *arguments):
    assert main(["score", *arguments]) == 0
    return capsys.readouterr().out


def test_the_command_prints_the_twelve_problems(capsys):
    table = json.loads(printed(capsys, "--standard", "tuned-tecno", "--flux", "tecno", "--json"))
    assert list(table) == ["Athena++", "dsp-weno (tuned-tecno)"]
    released = table["dsp-weno (tuned-tecno)"]
    assert list(released) == [*PROBLEMS, "summary"]
    # An independent script measured these for the release.
    assert released["sod"]["error"] == pytest.approx(3.13e-3, rel=0.01)
    assert released["shu-osher"]["error"] == pytest.approx(11.1e-3, rel=0.01)
    if vector_path() != "baseline":  # The ringing is chaotic, and this is with fused products.
        assert released["noh"]["excess_variation"] == pytest.approx(3.97, rel=0.02)
    assert released["summary"]["error"] == pytest.approx(1.85, rel=0.02)


def test_a_problem_that_breaks_down_is_shown_as_failed(capsys, monkeypatch):
    monkeypatch.setitem(scoreboard._COMMON, "scheme.positivity", False)
    for module in "analysis.scoreboard", "cli.score":
        few = {name: PROBLEMS[name] for name in ("sod", "leblanc")}
        monkeypatch.setattr(f"hpcweno.{module}.PROBLEMS", few)
    lines = printed(capsys, "--standard", "tuned-tecno", "--flux", "tecno").splitlines()
    rows = {line.split()[1]: line for line in lines if line.startswith("|")}
    assert "3.13, 0.02" in rows["sod"]
    assert "fails" in rows["leblanc"]
    assert "fails" in rows["summary"]


def test_a_flux_can_be_chosen_for_every_row(capsys):
    arguments = ["paper-recipe", "--reconstruction", "sp-weno", "--json"]
    own, tecno, adaptive = (
        json.loads(printed(capsys, *arguments, *flux))
        for flux in ([], ["--flux", "tecno"], ["--flux", "adaptive"])
    )
    assert list(own) == ["sp-weno", "dsp-weno (paper-recipe)"]
    assert own == tecno
    assert all(adaptive[row]["burgers_excess_tv"] < own[row]["burgers_excess_tv"] for row in own)


def test_mp5_is_refused_on_the_published_flux(capsys):
    assert main(["score", "--reconstruction", "mp5", "--flux", "tecno"]) == 2
    assert "mp5 needs the adaptive flux" in capsys.readouterr().err
