"""What deep MP5 keeps with any weights: random ones, huge ones, and of any shape."""

import numpy as np
import plain
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from problems import (
    box,
    deep_network,
    entropy_production,
    rate,
    solved,
    state,
    stirred,
    varied_line,
)

from hpcweno import load_case, load_network, reconstruct
from hpcweno.analysis.exact import exact_field

KINDS = ["euler", "burgers", "advection"]
GRIDS = [[37], [19, 6], [9, 5, 7]]
NETWORKS = {
    "shipped": load_network("tuned-mp5"),
    "random": deep_network(1),
    "huge": deep_network(2, 2e5),
    "huge and deep": deep_network(3, 2e5, (16, 20, 11)),
    "wide": deep_network(4, 2.0, (32,)),
    "linear": deep_network(5, 1.0, ()),
}
any_network = pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)


def deep_box(cells, boundary="periodic", kind="euler", **overrides):
    return box(cells, boundary, kind, scheme__reconstruction="deep-mp5", **overrides)


@any_network
def test_face_values_stay_within_the_bounds_of_mp5(vector_path, network):
    z = varied_line(np.random.default_rng(1), 1000)
    found = np.array(reconstruct(z, "deep-mp5", network=network))
    sides = [(stencil[:5], stencil[:0:-1]) for stencil in sliding_window_view(z, 6)]
    low, high = (
        np.array([[plain.mp5(v, nudge=nudge) for v in pair] for pair in sides]).T
        for nudge in (-np.inf, np.inf)
    )
    assert ((low - 1e-14 <= found) & (found <= high + 1e-14)).all()
    assert np.count_nonzero(found != reconstruct(z, "mp5")) > 100


@pytest.mark.parametrize("name", ["wide", "linear"])
def test_layers_of_any_width_compute_what_numpy_does(vector_path, name):
    z = varied_line(np.random.default_rng(2), 400)
    expected = [plain.face_values(s, "deep-mp5", NETWORKS[name]) for s in sliding_window_view(z, 6)]
    found = reconstruct(z, "deep-mp5", network=NETWORKS[name])
    np.testing.assert_allclose(found, np.transpose(expected), rtol=0, atol=1e-12)


@any_network
def test_a_carried_step_makes_no_new_extreme(network):
    """MP5's bounds promise that for stages up to a third of a cell long."""
    step = "where(abs(x - 0.4) < 0.2, 1, 0)"
    case = deep_box([80], kind="advection", initial__u=step, time__cfl=0.6)
    u = solved(case, network=network).field("u")
    assert -1e-3 < u.min() < u.max() < 1 + 1e-3


@any_network
@pytest.mark.parametrize("kind", KINDS)
def test_entropy_is_never_produced(vector_path, network, kind):
    for seed in range(24):
        cells = [*GRIDS, [4], [5], [6]][seed % 6]
        case = deep_box(cells, kind=kind, scheme__positivity=False, scheme__rescale=False)
        simulation = stirred(case, seed, 2 * 0.8**seed, network)
        production, size = entropy_production(simulation)
        # Each face may gain 1e-13 times its density and its speed of sound, or its wave speed.
        fields = simulation.gather()
        amounts = fields.get("density", 1) * (1 + simulation.equation.wave_speed(fields))
        assert production <= 1e-13 * (size + sum(cells) * np.sum(amounts))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cells", [4, 5, 6])
def test_a_network_that_spends_the_whole_budget_gains_nothing(vector_path, kind, cells):
    """On a short line, large weights now and then overdraw every face."""
    case = deep_box([cells], kind=kind, scheme__positivity=False, scheme__rescale=False)
    for network in NETWORKS["huge"], NETWORKS["huge and deep"], deep_network(7, 3.0):
        simulation, random = stirred(case, 0, network=network), np.random.default_rng(cells)
        for _ in range(500):
            size = 10 ** random.uniform(-1.5, 0)
            fields = {name: size * random.normal(size=cells) for name in case.fields}
            if kind == "euler":  # now and then a contact alone
                fields["density"] = np.exp(fields["density"])
                fields["pressure"] = np.exp(random.choice([0, 1]) * fields["pressure"])
                fields["velocity_x"] = 0.5 + random.choice([0, 1]) * fields["velocity_x"]
            simulation.set_fields(**fields)
            production, terms = entropy_production(simulation)
            assert production <= 1e-14 * terms


@any_network
@pytest.mark.parametrize("kind", ["euler", "burgers"])
@pytest.mark.parametrize("cells", [[150], [19, 7], [6, 5, 7]])
def test_a_mirror_image_has_the_same_bits(vector_path, network, kind, cells):
    case = deep_box(cells, kind=kind, time__max_steps=5)
    fields = stirred(case, 8, 0.3).gather()

    def evolved(start):
        simulation = stirred(case, 0, network=network)
        simulation.set_fields(**start)
        simulation.advance()
        return simulation.gather()

    # Burgers' equation has the same flux along all axes, so only all of them can be turned.
    for axes in [[axis] for axis in range(len(cells))] if kind == "euler" else [range(len(cells))]:

        def mirrored(flow, axes=axes):
            odd = ["u", *(f"velocity_{'xyz'[axis]}" for axis in axes)]
            turned = [-1 - axis for axis in axes]
            return {name: np.flip(-v if name in odd else v, turned) for name, v in flow.items()}

        np.testing.assert_equal(mirrored(evolved(mirrored(fields))), evolved(fields))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cells", GRIDS)
def test_a_network_of_zeros_gives_the_bits_of_mp5(vector_path, kind, cells):
    case = deep_box(cells, kind=kind, time__max_steps=10, time__integrator="ssp-rk3")
    runs = [
        stirred(case, 3, 0.5, deep_network(0, 0.0)),
        stirred(case.with_overrides({"scheme.reconstruction": "mp5"}), 3, 0.5),
        stirred(case, 3, 0.5, NETWORKS["random"]),
    ]
    assert np.abs(rate(runs[2]) - rate(runs[1])).max() > 0.01
    for run in runs[:2]:
        run.advance()
    assert np.array_equal(state(runs[0]), state(runs[1]))


@any_network
def test_a_resolved_sine_converges_at_fifth_order(network):
    def error(cells):
        scheme = {"scheme.reconstruction": "deep-mp5", "time.cfl": 0.02}
        case = load_case("advection-sine", scheme | {"grid.cells": cells})
        exact = exact_field(case, "u", case.time.end)
        return np.abs(solved(case, network=network).field("u") - exact).mean()

    assert np.log2(error(40) / error(80)) > 4.7


@any_network
def test_a_resolved_vortex_has_the_bits_of_mp5_and_so_its_order(network):
    case = load_case("vortex", {"grid.cells": [100, 100], "time.end": 1})
    formula, deep = (
        case.with_overrides({"scheme.reconstruction": name, "time.integrator": "ssp-rk3"})
        for name in ("mp5", "deep-mp5")
    )
    assert np.array_equal(state(solved(deep, network=network)), state(solved(formula)))
