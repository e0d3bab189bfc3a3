"""Every vector path against the scheme in plain NumPy."""

from functools import cache

import numpy as np
import plain_scheme
import pytest
from problems import box, network_for, random_network, rate, spotted, state, stirred

from hpcweno.kernels import METHODS, SIGN_PRESERVING

NETWORK = random_network(1, mirrored=True)
SCHEMES = [("tecno", name) for name in SIGN_PRESERVING] + [("adaptive", name) for name in METHODS]
# The flux, the reconstruction, the cells, the boundary, the size of the noise, and other settings.
GASES = [
    ("tecno", "dsp-weno", (11, 5), "periodic", 0.3, ""),
    ("tecno", "dsp-weno", (11, 5), "outflow", 0.003, "rusanov"),
    ("tecno", "dsp-weno", (4, 3, 5), "wall", 0.8, "sensor limiter"),
    ("tecno", "sp-wenoc", (11, 5), "outflow", 0.3, ""),
    ("tecno", "eno3", (11, 5), "periodic", 0.3, "rusanov"),
    ("tecno", "eno2", (9, 6), "wall", 1.0, "sensor limiter"),
    ("tecno", "minmod", (39,), "periodic", 2.5, "limiter"),
    ("tecno", "first-order", (11, 5), "outflow", 0.01, "none"),
    ("adaptive", "mp5", (70,), "outflow", 0.7, ""),
    ("adaptive", "mp5", (11, 5), "periodic", 0.02, ""),
    ("adaptive", "mp5", (9, 6), "wall", 1.2, "limiter"),
    ("adaptive", "mp5", (9, 4), "outflow", 0.6, "sensor rusanov"),
    ("adaptive", "mp5", (9, 4), "periodic", 0.6, "none"),
    ("adaptive", "mp5", (5, 4, 6), "periodic", 0.6, "limiter"),
    ("adaptive", "dsp-weno", (70,), "wall", 1.2, "limiter"),
    ("adaptive", "dsp-weno", (11, 5), "periodic", 0.6, ""),
    ("adaptive", "dsp-weno", (9, 4), "outflow", 0.003, "rusanov"),
    ("adaptive", "dsp-weno", (4, 5, 4), "wall", 0.6, "sensor"),
    ("adaptive", "eno3", (9, 4), "periodic", 0.6, ""),
    ("adaptive", "sp-wenoc", (9, 4), "periodic", 0.3, ""),
    ("adaptive", "mp5", (70,), "wall", 2.0, "limiter gravity"),
    ("adaptive", "mp5", (9, 6), "outflow", 0.01, "gravity"),
    ("adaptive", "mp5", (5, 3, 6), "wall", 0.1, "gravity rusanov"),
    ("adaptive", "dsp-weno", (11, 5), "periodic", 0.5, "gravity"),
    ("adaptive", "eno3", (2, 9), "wall", 0.01, "gravity"),
    ("adaptive", "deep-mp5", (90,), "outflow", 0.1, ""),
    ("adaptive", "deep-mp5", (11, 5), "periodic", 0.01, ""),
    ("adaptive", "deep-mp5", (9, 6), "wall", 1.2, "limiter"),
    ("adaptive", "deep-mp5", (9, 4), "outflow", 0.4, "sensor rusanov gravity"),
    ("adaptive", "deep-mp5", (5, 4, 6), "wall", 0.1, "gravity"),
    ("tecno", "dsp-weno", (4, 3, 5), "wall", 0.3, "gravity"),
    ("tecno", "eno3", (11, 5), "outflow", 0.1, "gravity rusanov"),
]
# Any other scheme gets one gas.
NAMED = {gas[:2] for gas in GASES}
GASES += [(*scheme, (9, 4), "periodic", 0.3, "") for scheme in SCHEMES if scheme not in NAMED]


def tolerance(name):
    """Relative to the largest value: DSP-WENO's network works in single precision."""
    return 1e-6 if name == "dsp-weno" else 1e-12


def rough_gas(flux, name, cells, boundary, size, settings):
    words = settings.split()
    scheme = {
        "flux": flux,
        "reconstruction": name,
        "dissipation": next((word for word in words if word in ("rusanov", "none")), "roe"),
        "shock_sensor": "sensor" in words,
        "positivity": "limiter" in words,
        "rescale": False,
    }
    case = box(cells, boundary, scheme=scheme)
    if "gravity" not in words:
        return stirred(case, 2, size, NETWORK)
    # Strong enough for the guard to act in places, on layers with a sharp edge.
    up = "xyz"[len(cells) - 1]
    field = [0.9, -0.4, -1.3] if boundary == "periodic" else [f"0.3 - {up}", "-x", "-2 * z - y"]
    case = case.with_overrides({"gravity.acceleration": field[: len(cells)]})
    simulation = stirred(case, 2, size, NETWORK)
    density = simulation.field("density")
    density[: len(density) // 2] *= 2
    simulation.set_fields(density=density)
    return simulation


def first_step(simulation):
    fields = simulation.gather()
    speed = simulation.equation.wave_speed(fields).max()
    return simulation.case.time.cfl * min(simulation.case.grid.spacing) / speed


@cache
def plain_gas_rate(gas, limiter=True):
    simulation = rough_gas(*gas)
    dt = 2 * first_step(simulation) if limiter else 0
    return plain_scheme.rate(state(simulation), simulation.case, simulation.network, dt)


@pytest.mark.parametrize("gas", GASES, ids=str)
def test_the_rate_of_a_gas(vector_path, gas):
    simulation, expected = rough_gas(*gas), plain_gas_rate(gas)
    found = rate(simulation, 2 * first_step(simulation))
    assert np.abs(found - expected).max() < tolerance(gas[1]) * np.abs(expected).max() + 1e-12


@pytest.mark.parametrize("gas", [gas for gas in GASES if "limiter" in gas[-1]], ids=str)
def test_the_limiter_has_work_to_do_in_those_gases(gas):
    assert np.abs(plain_gas_rate(gas) - plain_gas_rate(gas, limiter=False)).max() > 1e-3


def spotted_gas(flux, name, boundary):
    scheme = {"flux": flux, "reconstruction": name, "shock_sensor": flux == "tecno"}
    case = box((5, 7, 6), boundary, scheme=scheme | {"positivity": False, "rescale": False})
    return spotted(case, 5, 4, NETWORK)


@cache
def plain_spotted_rate(*gas):
    simulation = spotted_gas(*gas)
    return plain_scheme.rate(state(simulation), simulation.case, NETWORK, 0)


@pytest.mark.parametrize(
    "gas", [("adaptive", "mp5", "periodic"), ("tecno", "eno2", "outflow")], ids=str
)
def test_a_lone_jump_is_sensed_across_the_calm_rows_of_a_3d_gas(vector_path, gas):
    expected = plain_spotted_rate(*gas)
    assert np.abs(rate(spotted_gas(*gas)) - expected).max() < 1e-12 * np.abs(expected).max()


def rough_scalar(kind, flux, name, cells, integrator):
    scheme = {"flux": flux, "reconstruction": name, "rescale": False}
    case = box(cells, kind=kind, scheme=scheme, time__integrator=integrator)
    return stirred(case, 4, 0.25, NETWORK)


@cache
def plain_scalar_step(*problem):
    simulation = rough_scalar(*problem)
    network = network_for(problem[2], NETWORK)
    return plain_scheme.step(state(simulation), first_step(simulation), simulation.case, network)


@pytest.mark.parametrize("kind", ["advection", "burgers"])
@pytest.mark.parametrize(
    ("flux", "name", "cells", "integrator"),
    [
        *((*scheme, (29,), "ssp-rk3") for scheme in SCHEMES),
        ("adaptive", "mp5", (7, 4), "ssp-rk43"),
        ("adaptive", "deep-mp5", (7, 4), "ssp-rk43"),
        ("adaptive", "minmod", (3, 4, 5), "ssp-rk3"),
    ],
)
def test_a_step_of_a_scalar(vector_path, kind, flux, name, cells, integrator):
    simulation = rough_scalar(kind, flux, name, cells, integrator)
    dt = first_step(simulation)
    simulation.take_step(1.0)
    assert simulation.time == pytest.approx(dt, rel=1e-14)
    expected = plain_scalar_step(kind, flux, name, cells, integrator)
    assert np.abs(state(simulation) - expected).max() < tolerance(name)
