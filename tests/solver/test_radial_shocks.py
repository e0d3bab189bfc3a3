"""Shocks and streams that leave a centre or meet at it, against their exact solutions."""

import numpy as np
import pytest
from problems import box, row, solved
from scipy.optimize import curve_fit

from hpcweno import Simulation, load_case
from hpcweno.parallel import Team

schemes = pytest.mark.parametrize("scheme", ["mp5", "deep-mp5", "dsp-weno"])


def front(radii, values, level):
    """Where the values last fall through a level."""
    last = np.flatnonzero(values > level)[-1]
    return np.interp(level, values[[last + 1, last]], radii[[last + 1, last]])


def blast_front(radii, density):
    """Half-way from the peak to the gas at rest."""
    return front(radii, density, (density.max() + 1) / 2)


def rays(simulation):
    """The radii and the density along the axis, the diagonal and the equator."""
    x, density = simulation.case.grid.centres(0), simulation.field("density")
    beside = np.hypot(x, x[0])
    return [(beside, density[0]), (x * 2**0.5, density.diagonal()), (beside, density[:, 0])]


@pytest.mark.slow
@schemes
def test_sedovs_blast_in_a_sphere_and_in_a_cylinder(scheme):
    """The energies and radii are those of Kamm and Timmes (2007)."""
    sphere = load_case("sedov-sphere", {"scheme.reconstruction": scheme})
    line = "1e-6 + (gamma - 1) * 0.311357 * exp(-(x / width)^2) / (pi * width^2)"
    cylinder = sphere.with_overrides({"grid.geometry": "cylindrical", "initial.pressure": line})
    for case, energy, radius in (sphere, 0.851072, 1), (cylinder, 0.311357, 0.75):
        blast = solved(case)
        assert row(blast)["energy"] == pytest.approx(energy, rel=1e-3)
        found = blast_front(case.grid.centres(0), blast.field("density"))
        assert found == pytest.approx(radius, abs=1.5 * case.grid.spacing[0])


@pytest.mark.slow
@schemes
def test_sedovs_blast_stays_round_and_has_no_jet_on_the_axis(scheme):
    gaussian = "exp(-(x^2 + y^2) / width^2) / (sqrt(pi) * width)^3"
    changes = {
        "grid": {"geometry": "axisymmetric", "cells": [128, 128], "x": [0, 1.2], "y": [0, 1.2]},
        "boundary": {"x": ["reflecting", "outflow"], "y": ["axis", "outflow"]},
        "initial.pressure": f"1e-6 + 0.4 * energy * {gaussian}",
        "scheme.reconstruction": scheme,
    }
    blast = solved(load_case("sedov-sphere", changes))
    for radii, density in rays(blast):
        assert blast_front(radii, density) == pytest.approx(1, rel=0.015)
    x = blast.case.grid.centres(0)
    rows = [blast_front(np.hypot(x, x[j]), blast.field("density")[j]) for j in range(12)]
    assert np.ptp(rows) < 0.5 * (x[1] - x[0])


@pytest.mark.slow
@schemes
def test_nohs_implosion_stays_round(scheme):
    """With γ = 5/3 the shock leaves at 1/3, and compresses the gas from 16 to 64."""
    falling = {"density": "(1 + t / r)^2", "velocity_x": "-x / r", "velocity_y": "-y / r"}
    falling["pressure"] = 1e-6
    case = box(
        [128, 128],
        ["reflecting", falling],
        equation__gamma=5 / 3,
        grid__geometry="axisymmetric",
        parameters={"r": "hypot(x, y)"},
        initial=falling,
        scheme={"reconstruction": scheme},
        time={"end": 1.8, "integrator": "ssp-rk43"},
    )
    implosion, x = solved(case), case.grid.centres(0)
    for radii, density in rays(implosion):
        assert front(radii, density, 40) == pytest.approx(0.6, rel=0.015)
    plateau = implosion.field("density")[np.hypot(x, x[:, None]) < 0.55]
    assert plateau.mean() == pytest.approx(64, rel=0.05)


@pytest.mark.parametrize(
    ("geometry", "exponent"), [("cylindrical", 0.835323), ("spherical", 0.717175)]
)
def test_a_converging_shock_has_guderleys_exponent(geometry, exponent):
    case = box(
        [600],
        ["axis", "reflecting"],
        grid={
            "geometry": geometry,
            "cells": 600,
            "x": [0, 2],
            "stretch": {"x": {"fine": [0, 0.05], "ratio": 40}},
        },
        initial={"density": 1, "pressure": "where(x > 1, 1, 1e-8)"},
        scheme={"reconstruction": "mp5"},
    )
    simulation, x, path = Simulation(case, Team()), case.grid.centres(0), [(0, 1)]
    while path[-1][1] > 0.005:
        simulation.take_step(9)
        density = simulation.field("density")
        if density.max() > 3:
            path.append((simulation.time, -front(-x[::-1], density[::-1], 2)))
    times, radii = np.transpose([point for point in path if point[1] < 0.05])

    def time_at(radius, arrival, scale, power):
        return arrival - scale * radius ** (1 / power)

    (_, _, found), _ = curve_fit(time_at, radii, times, [times[-1], 1, 1])
    assert found == pytest.approx(exponent, rel=0.01)


@schemes
@pytest.mark.parametrize("geometry", ["cylindrical", "spherical"])
@pytest.mark.parametrize("mach", [10, 30])
def test_cold_gas_that_leaves_the_centre_stays_positive_in_ordinary_steps(scheme, geometry, mach):
    """At Mach 100, what is left in a sphere's centre can cool until its pressure is round-off."""
    initial = {"density": 1, "velocity_x": 1, "pressure": 1 / (1.4 * mach**2)}
    keys = {"grid__geometry": geometry, "scheme__reconstruction": scheme, "time__end": 0.3}
    simulation = solved(box([100], ["axis", "outflow"], initial=initial, **keys))
    assert simulation.step < 300
    # Cold gas coasts, and so thins by the ratio of the areas.
    x, hoops = simulation.case.grid.centres(0)[45:80], simulation.case.geometry.hoops
    np.testing.assert_allclose(
        simulation.field("density")[45:80], (1 - 0.3 / x) ** hoops, rtol=0.05
    )


def accretion(cells, mach, scheme, inner=None):
    """The relative error of the pressure in Bondi's flow with γ = 5/3, at one Mach number."""
    warmth = f"1 / ((2.5 + gamma * {mach}^2 / 2) * x)"
    flow = {"density": "x^-1.5", "pressure": f"x^-1.5 * {warmth}"}
    flow["velocity_x"] = f"-{mach} * sqrt(gamma * {warmth})"
    grid = {"geometry": "spherical", "x": [0.1, 10], "stretch": {"x": "(100^s - 1) / 99"}}
    case = box(
        [cells],
        [inner or flow, flow],
        equation__gamma=5 / 3,
        grid=grid | {"cells": cells},
        gravity={"acceleration": ["-1 / x^2"]},
        initial=flow,
        scheme={"reconstruction": scheme},
        time={"end": 3},
    )
    return np.abs(solved(case).field("pressure") / Simulation(case, Team()).field("pressure") - 1)


@pytest.mark.parametrize("scheme", ["mp5", "deep-mp5"])
@pytest.mark.parametrize("cells", [48, 56, 64, 80, 96])
def test_accretion_stays_steady_at_any_resolution(scheme, cells):
    assert accretion(cells, 1.5, scheme).max() < 0.005


@pytest.mark.parametrize("scheme", ["mp5", "deep-mp5"])
@pytest.mark.parametrize(("cells", "mach"), [(256, 1.5), (128, 4)])
def test_an_outflow_sends_no_ripples_up_a_supersonic_stream(scheme, cells, mach):
    assert accretion(cells, mach, scheme, "outflow")[10:].max() < 0.005
