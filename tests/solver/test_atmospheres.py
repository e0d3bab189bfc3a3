"""Long runs of stable atmospheres from faint noise, for 200 sound crossings of a scale height."""

from itertools import product

import numpy as np
import pytest
from problems import box

from hpcweno import Simulation
from hpcweno.parallel import Team

NOISE, HEIGHT, END = 1e-6, 2.5, 200 / 1.4**0.5
STEP = "((s - 1.5) / 0.3)"
# The temperature and the pressure at the height s, for g = 1.
LAYERINGS = {
    "isothermal": ("1", "exp(-s)"),
    "polytropic": ("1 - 0.2 * s", "(1 - 0.2 * s)^5"),
    "smooth layers": (
        f"1 + tanh({STEP}) / 2",
        f"exp(-0.4 * (5 + {STEP} - log(cosh({STEP}) + sinh({STEP}) / 2) / 2))",
    ),
    "sharp layers": (
        "where(s < 1.25, 0.5, 1.5)",
        "exp(-2 * min(s, 1.25) - max(s - 1.25, 0) / 1.5)",
    ),
}


def atmosphere(layering, cells, declared, viscous, reconstruction, noise):
    up, (temperature, pressure) = "xyz"[len(cells) - 1], layering
    air = {"density": f"{pressure} / ({temperature})", "pressure": pressure}
    extents = {axis: [0, HEIGHT * n / cells[-1]] for axis, n in zip("xyz", cells, strict=False)}
    # A sharp edge that conducts heat is no state of rest, and sets the scheme's switches going.
    prandtl = 1e12 if "where" in temperature else 0.72
    extras = {"viscosity": {"dynamic": 1e-4, "prandtl": prandtl}, "equation__tracers": ["dye"]}
    return box(
        cells,
        grid={"cells": cells, **extents},
        **{f"boundary__{up}": "no-slip" if viscous else "reflecting"},
        parameters__s=up,
        initial=air | {"pressure": f"{pressure} * (1 + {noise} * noise(1))"},
        gravity={
            "acceleration": [0, 0, -1][-len(cells) :],
            "equilibrium": air if declared else None,
        },
        scheme__reconstruction=reconstruction,
        time={"end": END, "integrator": "ssp-rk43"},
        **(extras | {"initial__dye": "s > 1"} if viscous else {}),
    )


def must_rest(layering, cells, declared, viscous, reconstruction):
    """Without noise, nothing may move if the layers are balanced and conduct no heat."""
    conducts = viscous and "where" not in layering[0]
    return layering == LAYERINGS["isothermal"] or (declared and not conducts)


def response(*settings):
    """The speeds that noise adds to the same run without it, in each tenth of the time."""
    noisy, still = (Simulation(atmosphere(*settings, noise), Team()) for noise in (NOISE, 0))
    names, speeds = [name for name in noisy.case.fields if "velocity" in name], []
    for time in np.linspace(0, END, 11)[1:]:
        noisy.advance(time)
        if not must_rest(*settings):
            still.advance(time)
        speeds.append(max(np.abs(noisy.field(name) - still.field(name)).max() for name in names))
    return np.array(speeds)


def settings():
    for name, cells, declared, viscous in product(
        LAYERINGS, [[24], [8, 24], [4, 4, 24]], [True, False], [False, True]
    ):
        if name == "sharp layers" and not declared:
            continue
        marks = [pytest.mark.slow] * (viscous or len(cells) != 2)
        words = [name, f"{len(cells)}D", *["declared"] * declared, *["viscous"] * viscous]
        yield pytest.param(
            LAYERINGS[name], cells, declared, viscous, marks=marks, id="-".join(words)
        )


@pytest.mark.slow
@pytest.mark.parametrize("reconstruction", ["dsp-weno", "mp5"])
@pytest.mark.parametrize(("layering", "cells", "declared", "viscous"), list(settings()))
def test_noise_does_not_grow(layering, cells, declared, viscous, reconstruction):
    """Sound that rises into thin gas gets faster, which the factor of 3 allows for."""
    assert response(layering, cells, declared, viscous, reconstruction).max() < 3 * NOISE


def test_noise_does_not_grow_at_an_edge_that_is_rough_enough_for_deep_mp5():
    assert response(LAYERINGS["sharp layers"], [8, 24], True, False, "deep-mp5").max() < 3 * NOISE


@pytest.mark.parametrize("reconstruction", ["dsp-weno", "mp5", "deep-mp5"])
@pytest.mark.parametrize("viscous", [False, True])
@pytest.mark.parametrize("cells", [[24], [8, 24], pytest.param([4, 4, 24], marks=pytest.mark.slow)])
def test_undeclared_sharp_layers_ring_down_and_do_not_convect(cells, viscous, reconstruction):
    """They are not quite at rest on the grid, and so ring vertically at first."""
    case = atmosphere(LAYERINGS["sharp layers"], cells, False, viscous, reconstruction, NOISE)
    simulation, speeds = Simulation(case, Team()), []
    for time in np.linspace(0, END, 101)[1:]:
        simulation.advance(time)
        speeds.append(
            [np.abs(v).max() for name, v in simulation.gather().items() if "velocity" in name]
        )
    *_, vertical = speeds = np.transpose(speeds)
    # In the first tenth, the edge shifts to its place and can stir the noise a little more.
    assert speeds[:-1, 10:].max(initial=0) < 3 * NOISE
    assert vertical[-10:].max() < vertical[:10].max()


@pytest.mark.parametrize("reconstruction", ["dsp-weno", "mp5", "deep-mp5"])
def test_regression_of_the_slow_growth_in_a_neutral_atmosphere(reconstruction):
    neutral = "1 - s / 3.5", "(1 - s / 3.5)^3.5"
    assert response(neutral, [12, 24], True, False, reconstruction).max() < 1e-4
