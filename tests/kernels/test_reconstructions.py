import numpy as np
import plain
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from problems import network_for, random_network, varied_line

from hpcweno import InputError, kernels, load_network, reconstruct
from hpcweno.kernels import METHODS, SIGN_PRESERVING, ghost_cells

WENOS = ["dsp-weno", "sp-weno", "sp-wenoc"]  # those that perturb two weights
LEARNED = [name for name, method in METHODS.items() if method.has_network]
NETWORKS = [
    load_network("tuned"),
    load_network("paper-recipe"),
    *(random_network(seed, seed % 2 == 0, 10.0 ** (seed - 1)) for seed in range(7)),
]


def hostile_line(random, length=60_000):
    """Sizes from 1e-300 to 1e100, ties, flat parts, straight lines and last-bit steps."""
    size = np.repeat(10.0 ** random.integers(-300, 101, length // 12), 12)
    kinds = [
        size * random.normal(size=length),
        size * random.integers(-2, 3, length),
        size * np.cumsum(random.choice([0, 1, 1, 1, 2], length)) / length,
        size * (1 + 2.0**-52 * random.integers(-3, 4, length)),
        random.choice([-1, 0, 1], length) * 10.0 ** random.uniform(-300, 100, length),
        random.choice([-1, 0, 1], length) * 10.0 ** random.uniform(-17, 3, length),
        np.cumsum(1 + 1e-8 * random.integers(-2, 3, length)),
        varied_line(random, length),
    ]
    return np.concatenate(kinds)


def faces(name, network, z):
    out = np.empty((4, len(z) - 2 * ghost_cells(name) + 1))
    METHODS[name].build(network).faces(z, out)
    return out


@pytest.mark.parametrize(
    ("name", "network"),
    [(name, n) for name in METHODS for n in (NETWORKS[:4] if name in LEARNED else [None])],
)
def test_face_values_are_those_of_plain_numpy(vector_path, name, network):
    z, network = varied_line(np.random.default_rng(1), 600), network_for(name, network)
    stencils = sliding_window_view(z, 6)
    expected = np.array([plain.face_values(stencil, name, network) for stencil in stencils]).T
    trim = slice(None) if ghost_cells(name) == 3 else slice(1, -1)
    found = np.array(reconstruct(z, name, network=network or "tuned"))[:, trim]
    # The network's single precision acts on the differences alone.
    tolerance = 1e-5 * np.ptp(stencils[:, 1:5], axis=1) if network else 1e-13
    assert (np.abs(found - expected) <= tolerance).all()


@pytest.mark.parametrize("name", SIGN_PRESERVING)
def test_the_jump_never_has_the_wrong_sign(vector_path, name):
    z, ghosts = hostile_line(np.random.default_rng(2)), ghost_cells(name)
    sign = np.sign(np.diff(z))[ghosts - 1 : 1 - ghosts]
    for network in NETWORKS if name in LEARNED else NETWORKS[:1]:
        jump = faces(name, network, z)[1]
        minus, plus = reconstruct(z, name, network=network)
        assert np.count_nonzero(jump) > 10_000
        for found in jump, plus - minus:
            assert ((found == 0) | (np.sign(found) == sign)).all()
            assert np.isfinite(found).all()


@pytest.mark.parametrize("name", WENOS)
def test_weights_stay_in_their_box_and_jumps_within_their_bound(vector_path, name):
    z = hostile_line(np.random.default_rng(3))
    bound = sliding_window_view(np.abs(np.diff(z)), 3) @ [0.5, 1, 0.5]
    for network in NETWORKS if name in LEARNED else NETWORKS[:1]:
        _, jump, *weights = faces(name, network, z)
        assert np.min(weights) >= -3 / 8
        assert np.max(weights) <= 1 / 8
        assert (np.abs(jump) <= bound * (1 + 1e-15)).all()


@pytest.mark.parametrize("network", NETWORKS)
def test_any_network_is_third_order(network):
    def error(cells):
        x = (np.arange(-2, cells + 2) + 0.5) / cells
        exact = np.sin(7 * (x[1:-2] + 0.5 / cells))
        return np.abs(np.array(reconstruct(np.sin(7 * x), network=network)) - exact).mean()

    assert np.log2(error(500) / error(4000)) / 3 > 2.9


@pytest.mark.parametrize("name", ["mp5", "weno5-z", "teno5", "deep-mp5"])
def test_fifth_order_for_cell_averages(name):
    def error(cells):
        edges = np.arange(-3, cells + 4) / cells
        averages = -np.diff(np.cos(7 * edges)) * cells / 7
        return np.abs(np.array(reconstruct(averages, name)) - np.sin(7 * edges[3:-3])).max()

    assert np.log2(error(40) / error(160)) / 2 > 4.9


def test_mp5_makes_no_new_extreme_in_monotone_data():
    z = np.cumsum(10 ** np.random.default_rng(7).uniform(-6, 1, 5000))
    for values in reconstruct(z, "mp5"):
        assert (z[2:-3] - 1e-12 <= values).all()
        assert (values <= z[3:-2] + 1e-12).all()


def test_a_mirrored_network_gives_mirrored_jumps():
    z = varied_line(np.random.default_rng(4), 2000)
    jumps = [faces("dsp-weno", random_network(5, True), line)[1] for line in (z, z[::-1].copy())]
    np.testing.assert_allclose(jumps[0], -jumps[1][::-1], rtol=0, atol=1e-14)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis_of_any_array(axis):
    z = np.random.default_rng(6).normal(size=(7, 9, 8))
    expected = np.apply_along_axis(lambda line: reconstruct(line, "eno3")[1], axis, z)
    assert np.array_equal(reconstruct(z, "ENO3", axis=axis)[1], expected)


@pytest.mark.parametrize(
    ("z", "name", "cause"),
    [
        ([1, 2, 3], "sp-weno", "needs 4"),
        ([1, 2, np.nan, 4], "minmod", "finite"),
        ([1], "w", "eno3"),
    ],
)
def test_bad_input_is_named(z, name, cause):
    with pytest.raises(InputError, match=cause):
        reconstruct(z, name)


def test_a_missing_twin_says_where_it_belongs():
    with pytest.raises(LookupError, match=r"TWINS in tests/support/plain\.py"):
        plain.face_values(np.arange(6.0), "weno7")


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("eno3", {"ghosts": 2}, "must say ghosts=3"),
        ("mp5", {"keeps_sign": True}, "keeps_sign=False"),
        ("eno2", {"kernel": "Eno9"}, "no class Eno9"),
        ("dsp-weno", {}, "needs a network"),
    ],
)
def test_a_method_that_cannot_be_built_says_why(name, changes, cause):
    with pytest.raises(InputError, match=cause):
        METHODS[name]._replace(**changes).build(None)


@pytest.mark.parametrize("name", METHODS)
def test_a_stencil_of_six_cells_cannot_pass_for_one_of_four(name):
    kernel = METHODS[name].build(network_for(name, NETWORKS[0]))
    assert kernel.reads_outer_cells() == (ghost_cells(name) == 3)


def test_tecno_refuses_a_reconstruction_without_the_sign_property():
    with pytest.raises(ValueError, match="needs the adaptive flux"):
        kernels.core.TecnoScalar(METHODS["mp5"].build(), [1.0], 0, True)
