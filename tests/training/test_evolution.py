"""Making a network for deep MP5, and the shipped one on problems that its training never met."""

import json
import shlex

import numpy as np
import pytest
from problems import deep_network, solved
from running import assert_refused

from hpcweno import load_network
from hpcweno.cli.main import main
from hpcweno.parallel import Team
from hpcweno.training import evolution, families
from hpcweno.training.evolution import Replay, evolve
from hpcweno.training.families import SHARES, draw, error_ratios


@pytest.mark.parametrize("name", ["contacts", "advected shapes", "discs"])
def test_a_replay_solves_what_a_run_would(name):
    """These flows have one speed, so a run takes about the steps that mp5 took."""
    problem, network = draw(SHARES[name].family, np.random.default_rng(3)), deep_network(1, 0.5)
    replay = Replay(problem, network)
    found, _ = replay.solve(network.parameters, replay.start)
    run, plain = (
        solved(problem.case, network=each).field(problem.case.fields[0])
        for each in (network, deep_network(1, 0.0))
    )
    assert np.abs(found - run).mean() < 0.05 * np.abs(plain - run).mean()
    # Its steps are differences of times, and so not mp5's to the last bit.
    without_noise = SHARES[name]._replace(noise=0)
    assert replay.loss(0 * network.parameters, without_noise) == pytest.approx(0, abs=1e-6)


def test_a_few_generations_from_nothing_beat_mp5(monkeypatch):
    for module in families, evolution:
        monkeypatch.setattr(module, "SHARES", {"contacts": SHARES["contacts"]})
    kept = []
    evolve(Team(), seed=1, generations=20, widths=[4], report=str, keep=kept.append)
    assert error_ratios([("deep-mp5", kept[-1], None)], 6)["contacts"][0] < 0.9


@pytest.mark.slow
@pytest.mark.parallel
def test_the_recorded_command_makes_the_same_network_on_other_ranks(cli, tmp_path):
    assert cli("evolve", "--generations", 1, "--width", 5, "--depth", 1, ranks=2).returncode == 0
    network = load_network(tmp_path / "deep-network.toml")
    assert [len(biases) for biases in network.biases] == [5, 4]
    command = shlex.split(network.provenance["command"])[1:]
    assert_refused(cli(*command), 2, "--overwrite")
    assert cli(*command, "--output", "again.toml", ranks=3).returncode == 0
    assert load_network(tmp_path / "again.toml").sha256 == network.sha256


def test_what_cannot_be_trained_is_refused_at_once(cli):
    assert_refused(cli("evolve", "--width", 33), 2, "1 to 32 biases")
    assert_refused(cli("tune", "--start", "tuned-mp5"), 2, "see hpcweno evolve")


@pytest.mark.slow
def test_the_shipped_network_on_fresh_problems(capsys):
    assert main(["score", "--random", "20", "tuned-mp5", "--json"]) == 0
    table = json.loads(capsys.readouterr().out)
    deep = {family: row.pop("deep-mp5 (tuned-mp5)") for family, row in table.items()}
    assert max(deep.values()) <= 1.05
    for family in "tubes", "blasts", "contacts", "contacts carried far", "discs":
        assert list(table[family]) == ["weno5-z", "teno5"]
        assert deep[family] <= min(0.78, *table[family].values())
