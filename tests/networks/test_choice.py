"""Which network a case gets, and which it is refused."""

import numpy as np
import pytest
from problems import deep_network, solved
from running import assert_refused, assert_same_run

from hpcweno import InputError, Simulation, load_case, load_network, open_run, reconstruct
from hpcweno.case import parse_case
from hpcweno.observers import case_warnings

DEEP = {"scheme.reconstruction": "deep-mp5"}


def settled(case):
    return case.scheme.network, case.scheme.flux, case.time.integrator, case.time.cfl


def test_each_scheme_brings_its_own_defaults():
    plain, deep = load_case("sod"), load_case("sod", DEEP)
    assert settled(plain) == ("tuned", "adaptive", "ssp-rk3", 0.4)
    assert settled(deep) == ("tuned-mp5", "adaptive", "ssp-rk43", 0.8)
    assert plain.with_overrides(DEEP) == deep == parse_case(deep.to_toml())
    assert deep.with_overrides({"scheme.reconstruction": "dsp-weno"}) == plain
    assert Simulation(deep, network="tuned").network.sha256 == load_network("tuned-mp5").sha256


def test_a_stored_case_can_change_between_them():
    plain, deep = (parse_case(load_case("sod", each).to_toml()) for each in ({}, DEEP))
    assert plain.with_overrides(DEEP).scheme == deep.scheme
    assert deep.with_overrides({"scheme.reconstruction": "dsp-weno"}).scheme == plain.scheme
    assert not case_warnings(deep.with_overrides({"scheme.reconstruction": "mp5"}))


def test_a_network_for_the_other_scheme_is_refused_with_the_cure(cli):
    result = cli("check", "sod", "--set", "scheme.network=tuned-mp5")
    assert_refused(result, 2, "scheme.reconstruction=deep-mp5")
    sweep = (
        "--set",
        "scheme.network=paper-recipe",
        "--vary",
        "scheme.reconstruction=dsp-weno,deep-mp5",
    )
    assert_refused(cli("ensemble", "sod", *sweep), 2, "scheme.network=tuned-mp5")
    with pytest.raises(InputError, match=r"is for dsp-weno.*scheme\.network=tuned-mp5"):
        Simulation(load_case("sod", DEEP | {"scheme.network": "paper-recipe"}))
    with pytest.raises(InputError, match="is for deep-mp5"):
        reconstruct(np.arange(9), network=deep_network(0))
    with pytest.raises(InputError, match="deep-mp5 needs the adaptive flux"):
        load_case("sod", DEEP | {"scheme.flux": "tecno"})


def test_a_run_with_ones_own_network_goes_on_after_its_file_is_gone(cli, tmp_path):
    network = deep_network(1, 0.3, (5, 11))
    (tmp_path / "mine.toml").write_text(network.to_text())
    run = ["run", "sod", "--set", "scheme.reconstruction=deep-mp5"]
    run += ["--set", "scheme.network=mine.toml"]
    assert cli(*run, "--output", "whole").returncode == 0
    assert cli(*run, "--output", "parts", "--wall-time", "0:00:00").returncode != 2
    (tmp_path / "mine.toml").unlink()
    assert cli(*run, "--output", "parts", "--restart").returncode == 0
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
    expected = solved(load_case("sod", DEEP), network=network).field("density")
    np.testing.assert_allclose(open_run(tmp_path / "parts")[-1]["density"], expected, atol=0.02)
