import shlex
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import plain
import pytest
from problems import random_network
from running import assert_refused

from hpcweno import load_network, reconstruct
from hpcweno.cli.main import main
from hpcweno.training.samples import draw_samples, mirror_ordered, network_inputs, vertex_values
from hpcweno.training.tuning import Trial


def test_samples_are_half_smooth_and_break_on_each_of_three_faces():
    stencils, targets = draw_samples(6000, np.random.default_rng(1))
    smooth = stencils[::2] @ [-1, 9, 9, -1] / 16
    assert np.abs(targets[::2] - smooth[:, None]).max() < 2e-5
    # On a straight piece, the face value follows from the two cells of that side.
    broken, (minus, plus) = stencils[1::2], targets[1::2].T
    wrong_minus = ~np.isclose(minus, broken[:, :2] @ [-0.5, 1.5])
    wrong_plus = ~np.isclose(plus, broken[:, 2:] @ [1.5, -0.5])
    for share in wrong_minus.mean(), wrong_plus.mean(), (minus != plus).mean():
        assert share == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize("mirrored", [False, True])
def test_training_sees_the_reconstruction_that_the_solver_runs(mirrored):
    network, samples = random_network(2, mirrored), draw_samples(300, np.random.default_rng(2))
    stencils = (mirror_ordered(samples) if mirrored else samples).stencils
    x = network_inputs(stencils)
    for layer, (weights, biases) in enumerate(zip(network.weights, network.biases, strict=True)):
        x = (np.maximum(x, 0) if layer else x) @ weights.T + biases
    alpha = np.exp(x) / np.exp(x).sum(axis=1, keepdims=True)
    found = np.einsum("nsv,nv->ns", vertex_values(stencils), alpha)
    expected = [plain.weno(stencil, "dsp-weno", network) for stencil in stencils]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


@pytest.mark.slow
def test_training_learns_and_its_recorded_command_repeats_it(cli, tmp_path):
    assert cli("train", "--samples", 20_000, "--epochs", 30, "--tries", 1).returncode == 0
    network = load_network(tmp_path / "network.toml")
    command = shlex.split(network.provenance["command"])[1:]
    assert_refused(cli(*command), 2, "--overwrite")
    assert cli(*command, "--output", "again.toml").returncode == 0
    assert load_network(tmp_path / "again.toml").sha256 == network.sha256

    stencils, targets = draw_samples(5000, np.random.default_rng(99))

    def loss(network):
        return np.mean((np.hstack(reconstruct(stencils, network=network)) - targets) ** 2)

    assert loss(network) < 0.2 * loss(network.with_parameters(np.zeros(120)))


@pytest.mark.parametrize(("command", "package"), [("train", "torch"), ("tune", "cma")])
def test_a_missing_package_is_named_with_its_cure(python, command, package):
    program = (
        f"import sys; sys.modules['{package}'] = None; from hpcweno.cli.main import main; "
        f"sys.exit(main(['{command}']))"
    )
    assert_refused(python("-c", program), 2, f"pip install {package}")


@pytest.mark.slow
@pytest.mark.parallel
def test_tuning_gives_the_same_network_on_any_number_of_ranks(cli, tmp_path):
    for ranks in 1, 2:
        options = ("--generations", 2, "--population", 4, "--validation", 1, "--output", ranks)
        result = cli("tune", *options, ranks=ranks)
        assert result.returncode == 0, result.stderr
    alone, shared = (load_network(tmp_path / name) for name in "12")
    assert alone.mirrored
    assert alone.sha256 == shared.sha256
    assert not np.array_equal(alone.parameters, load_network("paper-recipe").parameters)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "flux", "family"),
    [
        (["--start", "tuned-tecno"], "tecno", "oblique tube error"),
        (["--start", "tuned-tecno", "--flux", "adaptive"], "adaptive", "moving contact error"),
    ],
)
def test_tuning_serves_the_flux_of_its_start_unless_told_another(tmp_path, arguments, flux, family):
    short = ["--generations", "1", "--population", "4", "--validation", "1", "--sigma", "0.01"]
    assert main(["tune", *arguments, *short, "--output", str(tmp_path / "n")]) == 0
    network = load_network(tmp_path / "n")
    assert network.flux == flux
    assert f"--flux {flux}" in network.provenance["command"]
    assert family in network.provenance["validation"]


def ratios_on_new_problems(name):
    network = load_network(name)
    yardstick = replace(load_network("paper-recipe"), flux=network.flux)
    return Trial(np.random.default_rng(20_000), yardstick, draws=4).assess(network).ratios


def test_regression_of_the_gain_of_the_network_for_the_published_flux():
    ratios = ratios_on_new_problems("tuned-tecno")
    assert geometric_mean(ratios.values()) < 0.8, ratios
    # The manual claims a gain in every family but oblique tubes, where the two networks tie.
    assert ratios.pop("oblique tube error") == pytest.approx(1, abs=0.05)
    assert max(ratios.values()) < 1, ratios


@pytest.mark.slow
def test_regression_of_the_gain_of_the_default_network():
    ratios = ratios_on_new_problems("tuned")
    assert max(ratios[f"{flow} error"] for flow in ("entropy wave", "smooth wave", "vortex")) < 0.5
    assert max(ratios[f"{flow} error"] for flow in ("tube", "blast", "moving contact")) < 1


def test_the_default_network_was_tuned_from_the_shipped_start():
    provenance = load_network("tuned").provenance
    words = shlex.split(provenance["command"])
    start = load_network(Path(__file__).parents[2] / words[words.index("--start") + 1])
    assert start.sha256 == provenance["start"]


def test_tuning_moves_every_weight_but_those_of_a_switch(tmp_path):
    short = ["--generations", "1", "--population", "4", "--validation", "1", "--sigma", "0.01"]
    assert main(["tune", "--start", "tuned", *short, "--output", str(tmp_path / "n")]) == 0
    moved = np.abs(load_network(tmp_path / "n").weights - load_network("tuned").weights) > 1e-7
    # The first two neurons are switches: neither their weights nor those that read them move.
    expected = np.ones_like(moved)
    expected[0, :2] = expected[1, :, :2] = False
    assert np.array_equal(moved, expected)
