"""Repeated flags and negative numbers, in any command."""

import pytest

from hpcweno.cli.main import build_parser, main


def parsed(line):
    return build_parser(line.split()[0]).parse_args(line.split())


@pytest.mark.parametrize("number", ["-1e-1", "-1E+2", "-.5e1", "-3.", "-1_000", "-inf"])
def test_any_negative_number_is_a_value(number):
    assert parsed(f"plot run --range {number} 1").range == [float(number), 1]


def test_a_negative_number_reaches_the_check_that_refuses_it(capsys):
    assert main(["bench", "--steps", "-1e3"]) == 2
    assert "'-1e3' is not a whole number" in capsys.readouterr().err


def test_the_grids_of_repeated_flags_add_up():
    assert parsed("converge sod --cells 10 20 --cells 40").cells == [10, 20, 40]


@pytest.mark.parametrize("line", ["run sod --output a --output b", "plot c --output a --output b"])
def test_a_value_that_a_later_one_replaces_is_not_dropped_in_silence(line, capsys):
    assert str(parsed(line).output) == "b"
    assert "--output is given more than once" in capsys.readouterr().err


def test_flags_that_do_not_clash_bring_no_warning(capsys):
    parsed("plot run --dpi 50 --dpi 50 --xlim 0 1 --field a --field b")
    assert capsys.readouterr().err == ""
