"""Defaults that depend on other keys, and what cases of the first release mean today."""

import dataclasses
from pathlib import Path

import pytest

from hpcweno import Simulation, load_network
from hpcweno.case import load_case, parse_case
from hpcweno.parallel import Team

THIRD_AXIS = {"grid.cells": [4, 3, 2], "grid.z": [0, 4], "boundary.z": "periodic"}
STORED = (Path(__file__).parents[1] / "data/format-1/single/case.toml").read_text()


@pytest.fixture
def adaptive_network(tmp_path):
    network = dataclasses.replace(load_network("paper-recipe"), flux="adaptive")
    (tmp_path / "mine.toml").write_text(network.to_text())
    return tmp_path / "mine.toml"


def test_the_flux_follows_the_reconstruction_and_the_network(adaptive_network):
    for overrides, flux in [
        ({"scheme.reconstruction": "eno3"}, "tecno"),
        ({"scheme.reconstruction": "eno3", "scheme.flux": "adaptive"}, "adaptive"),
        ({"scheme.network": "paper-recipe"}, "tecno"),
        ({"scheme.network": "tuned-tecno"}, "tecno"),
        ({"scheme.network": adaptive_network}, "adaptive"),
        ({"scheme.network": adaptive_network, "scheme.flux": "tecno"}, "tecno"),
        ({"scheme.network": __file__}, "tecno"),
    ]:
        case = load_case("sod", overrides)
        assert case.scheme.flux == flux, overrides
        assert f'flux = "{flux}"' in case.to_toml()


def test_a_simulation_takes_the_flux_of_its_network_unless_the_case_names_one(adaptive_network):
    case = load_case("sod", {"scheme.network": adaptive_network})
    assert Simulation(case, Team(), network="paper-recipe").case.scheme.flux == "tecno"
    named = case.with_overrides({"scheme.flux": "adaptive"})
    assert Simulation(named, Team(), network="paper-recipe").case.scheme.flux == "adaptive"


def test_overrides_keep_the_scheme_that_a_simulations_network_has_settled():
    case = Simulation(load_case("sod"), Team(), network="paper-recipe").case
    assert case.with_overrides({}) == case == load_case("sod", {"scheme.network": "paper-recipe"})
    for changes, network, flux in [
        ({"grid.cells": 8, "scheme.dissipation": "rusanov"}, "paper-recipe", "tecno"),
        ({"scheme.flux": "adaptive"}, "paper-recipe", "adaptive"),
        ({"Scheme.Network": "tuned"}, "tuned", "adaptive"),
        ({"scheme.reconstruction": "mp5"}, "paper-recipe", "adaptive"),
        ({"scheme": None}, "tuned", "adaptive"),
    ]:
        scheme = case.with_overrides(changes).scheme
        assert (scheme.network, scheme.flux) == (network, flux), changes


def test_overrides_keep_the_scheme_that_a_restart_has_settled():
    begun = load_case("sod", {"scheme.network": "tuned-tecno"})
    assert load_case("sod").continuing(begun).with_overrides({}) == begun


def test_a_case_stored_without_a_flux_means_tecno_and_goes_on_so():
    lines = load_case("sod").to_toml().splitlines()
    stored = parse_case("\n".join(line for line in lines if not line.startswith("flux")))
    assert (stored.scheme.flux, stored.scheme.network) == ("tecno", "tuned-tecno")
    once = load_case("sod").continuing(stored)
    assert once == stored
    assert load_case("sod").continuing(parse_case(once.to_toml())) == stored
    assert load_case("sod", {"scheme.flux": "adaptive"}).continuing(stored) != stored
    assert parse_case(STORED).scheme.flux == "tecno"


@pytest.mark.parametrize(
    ("grid", "integrator", "cfl"),
    [
        ({}, "ssp-rk3", 0.4),
        ({}, "ssp-rk43", 0.8),
        (THIRD_AXIS, "ssp-rk3", 0.3),
        (THIRD_AXIS, "ssp-rk43", 0.6),
    ],
)
def test_the_default_step(grid, integrator, cfl):
    overrides = {**grid, "time.integrator": integrator}
    assert load_case("kh256", overrides).time.cfl == cfl
    assert load_case("kh256", {**overrides, "time.cfl": 0.1}).time.cfl == 0.1


def test_z_is_a_coordinate_in_3d_and_may_be_a_parameter_elsewhere(fields, faults):
    case = load_case("kh256", {**THIRD_AXIS, "initial.velocity_z": "z"})
    velocity = fields(case, case.initial.formulas)["velocity_z"]
    assert (velocity.shape, velocity[:, 0, 0].tolist()) == ((2, 3, 4), [1, 3])
    parameter = {"parameters.z": "2 + 0 * x", "initial.density": "z"}
    case = load_case("kh256", parameter)
    assert (fields(case, case.initial.formulas)["density"] == 2).all()
    assert "parameters.z: z is a coordinate" in faults("kh256", THIRD_AXIS | parameter)


def test_the_case_file_of_a_run_without_a_flux_still_repeats_it(tmp_path):
    (tmp_path / "case.toml").write_text(STORED.replace("paper-recipe", "tuned"))
    scheme = load_case(tmp_path / "case.toml").scheme
    assert (scheme.flux, scheme.network) == ("tecno", "tuned-tecno")
