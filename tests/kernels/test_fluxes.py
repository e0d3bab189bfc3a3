import numpy as np
import plain
import pytest
from problems import box, random_network, rate, row, state, stirred

from hpcweno.kernels import SIGN_PRESERVING

PADDING = {"periodic": "wrap", "outflow": "edge"}


def tolerance(name):
    """Relative to the largest value: the network works in single precision."""
    return 1e-6 if name == "dsp-weno" else 1e-12


@pytest.mark.parametrize(
    ("name", "dissipation", "boundary", "size"),
    [
        ("dsp-weno", "roe", "periodic", 0.3),
        ("dsp-weno", "rusanov", "outflow", 0.003),
        ("sp-wenoc", "roe", "outflow", 0.3),
        ("eno3", "rusanov", "periodic", 0.3),
        ("minmod", "roe", "periodic", 0.01),
        ("first-order", "none", "outflow", 0.01),
    ],
)
def test_the_euler_rate_is_that_of_plain_numpy(vector_path, name, dissipation, boundary, size):
    settings = {"reconstruction": name, "dissipation": dissipation, "positivity": False}
    case, network = box([11, 5], boundary, scheme=settings), random_network(1)
    simulation = stirred(case, 2, size, network)
    scheme = (PADDING[boundary], 1.4, name, network, dissipation)
    expected = plain.euler_rate(state(simulation), case.grid.spacing, *scheme)
    assert (
        np.abs(rate(simulation) - expected).max() < tolerance(name) * np.abs(expected).max() + 1e-12
    )


@pytest.mark.parametrize("name", SIGN_PRESERVING)
@pytest.mark.parametrize(("kind", "c", "b"), [("advection", 0.7, 0), ("burgers", 0, 1)])
def test_a_scalar_step_is_that_of_plain_numpy(vector_path, name, kind, c, b):
    network = random_network(3, mirrored=True)
    simulation = stirred(box([29], kind=kind, scheme__reconstruction=name), 4, 1.0, network)
    u = simulation.field("u")

    def plain_rate(u):
        def flux(stencil):
            return plain.scalar_flux(stencil, c, b, name, network)

        return -29 * plain.difference_of_fluxes(u, flux, "wrap")

    dt = 0.4 / 29 / np.abs(c + b * u).max()
    simulation.take_step(1.0)
    assert simulation.time == pytest.approx(dt, rel=1e-14)
    assert np.abs(simulation.field("u") - plain.ssp_rk3(plain_rate, u, dt)).max() < tolerance(name)


def entropy_production(simulation):
    """Returns Σ v · dU/dt, and the size of its terms."""
    variables = state(simulation)
    if len(variables) > 1:
        variables = plain.entropy_variables(plain.primitive(variables, 1.4), 1.4)
    terms = variables * rate(simulation)
    return terms.sum(), np.abs(terms).sum()


@pytest.mark.parametrize("name", SIGN_PRESERVING)
@pytest.mark.parametrize("kind", ["euler", "burgers", "advection"])
def test_entropy_is_never_produced(vector_path, name, kind):
    for seed in range(12):
        settings = {
            "reconstruction": name,
            "positivity": False,
            "rescale": False,
            "dissipation": ("roe", "rusanov")[seed % 2],
            "shock_sensor": seed % 3 == 0,
        }
        network = random_network(seed, seed < 6, 3.0)
        case = box([19, 6], kind=kind, scheme=settings)
        production, size = entropy_production(stirred(case, seed, 0.5**seed, network))
        assert production < -1e-13 * size


@pytest.mark.parametrize("kind", ["euler", "burgers", "advection"])
@pytest.mark.parametrize("size", [1.0, 0.1, 0.01])
def test_entropy_is_conserved_without_dissipation(vector_path, kind, size):
    settings = {"dissipation": "none", "positivity": False, "rescale": False}
    production, terms = entropy_production(
        stirred(box([19, 6], kind=kind, scheme=settings), 5, size)
    )
    assert abs(production) < 1e-14 * terms


@pytest.mark.parametrize("kind", ["euler", "burgers", "advection"])
@pytest.mark.parametrize("cells", [[37], [23, 9], [530, 4]])
def test_totals_are_conserved_and_recorded(vector_path, kind, cells):
    simulation = stirred(box(cells, kind=kind, time__max_steps=30, time__end=100), 6, 0.6)
    totals = state(simulation).reshape(len(simulation.equation.totals), -1).mean(axis=1)
    simulation.advance()
    recorded = [row(simulation)[name] for name in simulation.equation.totals]
    assert simulation.step == 30
    np.testing.assert_allclose(recorded, totals, rtol=0, atol=1e-14)


def test_a_row_longer_than_a_strip_has_no_seam(vector_path):
    case = box([1100, 5], scheme__shock_sensor=True, time__max_steps=2)
    simulation, shifted = stirred(case, 7, 0.6), stirred(case, 7)
    fields = simulation.gather()
    simulation.set_fields(**fields)
    shifted.set_fields(**{name: np.roll(values, 301, axis=1) for name, values in fields.items()})
    simulation.advance()
    shifted.advance()
    assert np.array_equal(np.roll(state(simulation), 301, axis=2), state(shifted))
    assert simulation.limited_faces == shifted.limited_faces > 0
