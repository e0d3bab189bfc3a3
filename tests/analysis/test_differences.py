"""`converge` without an exact solution, held to what the exact solution says."""

import json

import numpy as np
import pytest

from hpcweno import load_case
from hpcweno.analysis.convergence import converge, difference_rate
from hpcweno.cli.main import main
from hpcweno.parallel import Team


@pytest.mark.parametrize("order", [-1, 0.3, 1, 5])
@pytest.mark.parametrize("cells", [(10, 20, 40), (10, 15, 45), (10, 40, 50)])
def test_differences_give_the_order_on_any_three_grids(order, cells):
    coarse, fine = np.abs(np.diff(np.power(cells, -float(order))))
    assert difference_rate(coarse, fine, cells) == pytest.approx(order)
    assert difference_rate(coarse, 0.0, cells) is None


def test_the_difference_between_two_grids_is_that_of_their_errors():
    case = load_case("advection-sine", {"scheme.reconstruction": "eno3"})
    errors = [level.errors["u"]["l1"] for level in converge(case, [40, 80, 120], Team())]
    levels = list(converge(case.with_overrides({"exact": None}), [40, 80, 120], Team()))
    assert (levels[0].differences, levels[2].errors, levels[1].rates["u"]["l1"]) == ({}, {}, None)
    differences = [level.differences["u"]["l1"] for level in levels[1:]]
    assert differences == pytest.approx(-np.diff(errors), rel=0.02)
    assert levels[2].rates["u"]["l1"] == pytest.approx(3, abs=0.05)


def test_the_table_names_both_grids(capsys):
    assert (
        main(["converge", "shu-osher", "--set", "time.end=0.1", "--cells", "20", "40", "80"]) == 0
    )
    output = capsys.readouterr().out
    assert "Difference between grids in pressure" in output
    assert output.splitlines()[-1].startswith("| 40 to 80 |")


@pytest.mark.parallel
def test_three_ranks_give_the_same_differences(cli):
    arguments = ["converge", "kh256", "--set", "time.end=0.01", "--cells", "12", "17", "--json"]
    one, three = (json.loads(cli(*arguments, ranks=n).stdout)["levels"][1] for n in (1, 3))
    assert one["differences"]["density"]["l1"] > 0
    for field, norms in one["differences"].items():
        assert three["differences"][field] == pytest.approx(norms, rel=1e-12)


def test_errors_and_differences_agree_in_three_dimensions():
    wave = "sin(2 * pi * (x + y / 2 - z - 1.5 * t))"
    case = load_case(
        {
            "equation": {"kind": "advection", "velocity": [1, 2, 0.5]},
            "grid": {"cells": [12, 14, 16], "x": [0, 1], "y": [0, 2], "z": [-1, 0]},
            "boundary": dict.fromkeys("xyz", "periodic"),
            "initial": {"u": wave},
            "exact": {"u": wave},
            "scheme": {"reconstruction": "eno3"},
            "time": {"end": 0.05},
        }
    )
    coarse, fine = converge(case, [18, 36], Team())
    assert fine.cells == (36, 42, 48)
    assert fine.rates["u"]["l1"] == pytest.approx(3, abs=0.15)
    _, compared = converge(case.with_overrides({"exact": None}), [18, 36], Team())
    expected = coarse.errors["u"]["l1"] - fine.errors["u"]["l1"]
    assert compared.differences["u"]["l1"] == pytest.approx(expected, rel=0.05)
