"""What holds on any state, however rough: entropy, conservation and symmetry."""

import numpy as np
import pytest
from problems import box, entropy_production, random_network, row, state, stirred

from hpcweno.kernels import METHODS, SIGN_PRESERVING

SCHEMES = [("tecno", name) for name in SIGN_PRESERVING] + [("adaptive", name) for name in METHODS]
MAIN_SCHEMES = [("tecno", "dsp-weno")] + [("adaptive", n) for n in ("dsp-weno", "mp5", "deep-mp5")]
KINDS = ["euler", "burgers", "advection"]
GRIDS = [[37], [19, 6], [9, 5, 7]]


def scheme(flux, name, **others):
    return {"flux": flux, "reconstruction": name, "rescale": False, **others}


@pytest.mark.parametrize(("flux", "name"), SCHEMES)
@pytest.mark.parametrize("kind", KINDS)
def test_entropy_is_never_produced(vector_path, flux, name, kind):
    for seed in range(12):
        settings = scheme(
            flux,
            name,
            positivity=False,
            dissipation=("roe", "rusanov")[seed % 2],
            shock_sensor=seed % 4 == 3,
        )
        network = random_network(seed, seed < 6, 3.0)
        case = box(GRIDS[seed % 3], kind=kind, scheme=settings)
        production, size = entropy_production(stirred(case, seed, 2 * 0.5**seed, network))
        assert production < -1e-13 * size


@pytest.mark.parametrize("name", ["dsp-weno", "mp5", "deep-mp5"])
@pytest.mark.parametrize("boundary", ["periodic", "wall"])
def test_no_short_line_of_extreme_cells_produces_entropy(vector_path, name, boundary):
    """In a long line, the loss at most faces would hide a gain at a few."""
    case = box([4], boundary, scheme=scheme("adaptive", name, positivity=False))
    random = np.random.default_rng(8)
    simulation = stirred(case, 0, network=random_network(9, True, 5.0))
    for _ in range(300):
        levels = random.normal(size=(3, 2)) * 10 ** random.uniform(-2, 0.6, (3, 1))
        density, velocity, pressure = levels[:, random.integers(2, size=4)]
        simulation.set_fields(density=10**density, velocity_x=velocity, pressure=10**pressure)
        production, size = entropy_production(simulation)
        assert production <= 1e-12 * (size + simulation.field("density").max())


@pytest.mark.parametrize(("flux", "name"), MAIN_SCHEMES)
@pytest.mark.parametrize("kind", KINDS)
def test_entropy_is_conserved_without_dissipation(vector_path, flux, name, kind):
    settings = scheme(flux, name, dissipation="none", positivity=False)
    for cells in GRIDS:
        for size in 1.0, 0.3, 0.01:
            simulation = stirred(box(cells, kind=kind, scheme=settings), 5, size)
            production, terms = entropy_production(simulation)
            assert abs(production) < 1e-14 * terms


@pytest.mark.parametrize(("flux", "name"), MAIN_SCHEMES)
@pytest.mark.parametrize("kind", KINDS)
def test_totals_are_conserved_and_recorded(vector_path, flux, name, kind):
    for cells in [*GRIDS, [530, 4]]:
        case = box(cells, kind=kind, scheme=scheme(flux, name), time={"max_steps": 30, "end": 100})
        simulation = stirred(case, 6, 0.6)
        totals = state(simulation).reshape(len(simulation.equation.totals), -1).mean(axis=1)
        simulation.advance()
        recorded = [row(simulation)[total] for total in simulation.equation.totals]
        assert simulation.step == 30
        np.testing.assert_allclose(recorded, totals, rtol=0, atol=1e-14)


def evolved(case, fields):
    simulation = stirred(case, 0, network=random_network(3, mirrored=True))
    simulation.set_fields(**fields)
    simulation.advance()
    return simulation


@pytest.mark.parametrize(("flux", "name"), MAIN_SCHEMES)
@pytest.mark.parametrize("cells", [[1100, 5], [300, 4, 5]])
@pytest.mark.parametrize("falls", [False, True])
def test_no_bit_depends_on_a_cells_place_in_a_vector_or_a_strip(
    vector_path, flux, name, cells, falls
):
    settings = scheme(flux, name, shock_sensor=flux == "tecno")
    gravity = {"acceleration": [-9, 0.2, 0.1][: len(cells)]} if falls else None
    case = box(cells, scheme=settings, time__max_steps=2, gravity=gravity)
    fields = stirred(case, 7, 1.0).gather()
    # Half of it is calm, so that whole vectors take the short ways through the kernels.
    for values in fields.values():
        values[..., 100:] = 1 + 0.1 * np.sin(np.arange(100, cells[0]))
    plain = evolved(case, fields)
    shifted = evolved(case, {key: np.roll(values, 141, -1) for key, values in fields.items()})
    assert np.array_equal(np.roll(state(plain), 141, -1), state(shifted))
    assert plain.limited_faces == shifted.limited_faces > 0


@pytest.mark.parametrize("column", range(253, 259))
def test_a_lone_jump_is_sensed_from_the_next_strip(vector_path, column):
    case = box([270, 6, 6], scheme__reconstruction="mp5", time__max_steps=1)
    fields = stirred(case, 3, 0.03).gather()
    fields["pressure"][2, 3, column] *= 6
    plain = evolved(case, fields)
    shifted = evolved(case, {key: np.roll(values, 99, -1) for key, values in fields.items()})
    assert np.array_equal(np.roll(state(plain), 99, -1), state(shifted))


@pytest.mark.parametrize("name", ["dsp-weno", "mp5", "deep-mp5"])
@pytest.mark.parametrize("cells", [[21], [9, 7], [6, 5, 7]])
def test_a_mirror_image_stays_one(vector_path, name, cells):
    case = box(cells, "wall", scheme=scheme("adaptive", name), time__max_steps=5)
    fields = stirred(case, 8, 0.5).gather()
    result = evolved(case, fields).gather()
    for axis, letter in enumerate("xyz"[: len(cells)]):

        def mirrored(flow, axis=axis, odd=f"velocity_{letter}"):
            return {key: np.flip(-v if key == odd else v, -1 - axis) for key, v in flow.items()}

        for key, values in mirrored(evolved(case, mirrored(fields)).gather()).items():
            np.testing.assert_allclose(values, result[key], rtol=0, atol=1e-12)


@pytest.mark.parametrize(("flux", "name"), MAIN_SCHEMES)
@pytest.mark.parametrize("cells", [[9, 9], [6, 6, 5]])
@pytest.mark.parametrize("falls", [False, True])
def test_swapping_x_and_y_changes_no_bit_of_the_state(vector_path, flux, name, cells, falls):
    def swapped(flow):
        names = {"velocity_x": "velocity_y", "velocity_y": "velocity_x"}
        return {names.get(key, key): np.swapaxes(v, -1, -2) for key, v in flow.items()}

    gravity = {"acceleration": [-0.7, -0.7, 0.3][: len(cells)]} if falls else None
    case = box(cells, "wall", scheme=scheme(flux, name), time__max_steps=5, gravity=gravity)
    fields = stirred(case, 9, 0.5).gather()
    turned = evolved(case, swapped(fields)).field("density")
    assert np.array_equal(np.swapaxes(turned, -1, -2), evolved(case, fields).field("density"))


FIELDS = {"wall": ["0.5 - x", "-x - y^2", "0.3 * z"], "periodic": [0.7, "sin(2 * pi * x)", -1]}


@pytest.mark.slow
@pytest.mark.parametrize(("flux", "name"), SCHEMES)
@pytest.mark.parametrize("boundary", FIELDS)
def test_gravity_never_produces_entropy(vector_path, flux, name, boundary):
    """Of any strength, with a potential or not, on rough states and on nearly resting ones."""
    for seed in range(36):
        random, cells = np.random.default_rng(seed), [[4], [5, 3], [3, 2, 4]][seed % 3]
        strength = 10 ** random.uniform(-1, 1.5)
        settings = scheme(flux, name, positivity=False, dissipation=("roe", "rusanov")[seed % 2])
        acceleration = [f"{strength} * ({g})" for g in FIELDS[boundary][: len(cells)]]
        case = box(cells, boundary, scheme=settings, gravity={"acceleration": acceleration})
        simulation = stirred(case, seed, 2 * 0.7**seed, random_network(seed, True, 3.0))
        if seed % 4 == 0:
            layers = np.exp(-strength * case.grid.centres(0) ** 2 / 4)
            simulation.set_fields(
                **{f: layers * simulation.field(f) for f in ("density", "pressure")}
            )
        production, size = entropy_production(simulation)
        assert production <= 1e-12 * size, seed


@pytest.mark.slow
@pytest.mark.parametrize(("flux", "name"), SCHEMES)
@pytest.mark.parametrize("cells", GRIDS)
def test_energy_with_the_potential_is_conserved(vector_path, flux, name, cells):
    """φ is quadratic, and so slight that no cell of these states is too cold for the grid."""
    axes = "xyz"[: len(cells)]
    acceleration = [f"-0.01 * ({axis} + {' + '.join(axes)})" for axis in axes]
    tables = {"gravity": {"acceleration": acceleration}, "time": {"max_steps": 30, "end": 100}}
    case = box(cells, "wall", scheme=scheme(flux, name), **tables)
    places = np.meshgrid(*map(case.grid.centres, range(len(cells))[::-1]), indexing="ij")
    potential = 0.005 * (sum(places) ** 2 + sum(place**2 for place in places))
    for seed in range(3):
        simulation = stirred(case, seed, 0.5)
        before = state(simulation)
        simulation.advance()
        mass, *_, energy = state(simulation) - before
        assert abs(energy.mean()) > 1e-9
        assert abs(np.mean(energy + mass * potential)) < 1e-14
