"""What a change of units, direction or last digits must not change."""

import numpy as np
import pytest
from problems import box, solved, tube

from hpcweno import Simulation, load_case

RELEASED = {"scheme.network": "tuned-tecno"}
FAR_UNITS = [(1.225, 101325.0, 2.0), (1.67e-24, 1.38e-12, 3.086e18)]
NEAR_UNITS = [(1.0, 1.5, 1.0), (3.0, 0.7, 0.1), (0.07, 15.0, 9.0), (17.0, 17.0, 1.0)]

# Left and right (ρ, u, p), the split and the end time.
TUBES = {
    "sod": ((1, 0.75, 1), (0.125, 0, 0.1), 0.3, 0.2),
    "lax": ((0.445, 0.698, 3.528), (0.5, 0, 0.571), 0.5, 0.13),
    "double rarefaction": ((1, -2, 0.4), (1, 2, 0.4), 0.5, 0.15),
    "strong blast": ((1, 0, 1000), (1, 0, 0.01), 0.5, 0.012),
    "colliding shocks": ((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.095), 0.4, 0.035),
    "slow shock": ((3.86, -0.81, 10.33), (1, -3.44, 1), 0.5, 0.5),
}


@pytest.fixture(params=["dsp-weno", "mp5", "deep-mp5"])
def scheme(request):
    return {"scheme.reconstruction": request.param}


def sod(density=1.0, pressure=1.0, length=1.0, **overrides):
    speed = (pressure / density) ** 0.5
    left, right = (density, 0.75 * speed, pressure), (0.125 * density, 0, 0.1 * pressure)
    case = tube(left, right, 0.3, 0.2 * length / speed, **overrides)
    stretched = {
        f"initial.{name}": f"where(x < {0.3 * length}, {a}, {b})"
        for name, a, b in zip(case.fields, left, right, strict=True)
    }
    fields = solved(
        case.with_overrides({**stretched, "grid.x": [0, length], "exact": None})
    ).gather()
    return np.array(list(fields.values())) / [[density], [speed], [pressure]]


@pytest.mark.parametrize("rescale", [True, False])
@pytest.mark.parametrize("units", NEAR_UNITS + FAR_UNITS)
def test_units_do_not_matter(units, rescale, scheme):
    assert np.abs(sod(*units, scheme__rescale=rescale, **scheme) - sod(**scheme)).max() < 1e-8


@pytest.mark.parametrize("units", FAR_UNITS)
def test_the_published_flux_needs_rescaling_in_units_far_from_one(units):
    assert np.abs(sod(*units, **RELEASED) - sod(**RELEASED)).max() < 1e-5
    assert np.abs(sod(*units, scheme__rescale=False, **RELEASED) - sod(**RELEASED)).max() > 1e-3


@pytest.mark.parametrize("size", [1e-20, 0.3, 5])
@pytest.mark.parametrize("kind", ["burgers", "advection"])
def test_the_size_of_a_scalar_does_not_matter(kind, size, scheme):
    def u(size):
        end = 0.3 / size if kind == "burgers" else 0.3
        case = box([100], kind=kind, initial__u=f"{size} * (x < 0.4)", time__end=end, **scheme)
        return solved(case).field("u") / size

    assert np.abs(u(size) - u(1)).max() < 1e-8


def test_a_shock_runs_left_as_it_runs_right(scheme):
    mirrored = solved(tube((0.125, 0, 0.1), (1, -0.75, 1), 0.7, **scheme)).gather()
    turned = np.array(list(mirrored.values()))[:, ::-1] * [[1], [-1], [1]]
    assert np.abs(turned - sod(**scheme)).max() < 1e-8


@pytest.mark.parametrize("name", TUBES)
def test_noise_of_the_size_of_round_off_is_not_amplified(name, scheme):
    """With the long steps of ssp-rk43 it is, with mp5 too: see the known faults in the manual."""
    case = tube(*TUBES[name], time__integrator="ssp-rk3", **scheme)
    random = np.random.default_rng(1)
    noisy = Simulation(case)
    noisy.set_fields(
        **{
            field: values * (1 + 1e-13 * random.uniform(-1, 1, values.shape))
            for field, values in noisy.gather().items()
        }
    )
    noisy.advance()
    for field, values in solved(case).gather().items():
        assert np.abs(noisy.field(field) - values).max() < 1e-8 * np.abs(values).max()


def test_the_networks_single_precision_does_not_reach_the_flow():
    """Jumps that are rounded to single precision move the tube by 1e-9 in most units."""
    units = 10 ** np.random.default_rng(2).uniform(-8, 8, (15, 3))
    unscaled = sod()
    assert np.median([np.abs(sod(*each) - unscaled).max() for each in units]) < 3e-10


@pytest.mark.parametrize("sensor", [False, True])
@pytest.mark.parametrize(("name", "end"), [("riemann3", 0.3), ("implosion", 0.1)])
@pytest.mark.parametrize(
    "chosen",
    [{}, RELEASED, {"scheme.reconstruction": "mp5"}],
    ids=["default", "tecno", "mp5"],
)
def test_symmetry_about_the_diagonal_is_kept_to_the_bit(vector_path, chosen, name, end, sensor):
    settings = {"grid.cells": [27, 27], "time.end": end, "scheme.shock_sensor": sensor}
    case = load_case(name, {"scheme.reconstruction": "dsp-weno", **settings, **chosen})
    density, u, v, pressure = solved(case).gather().values()
    assert np.array_equal([density, u, pressure], [density.T, v.T, pressure.T])
