"""The order of the default scheme and of mp5 in smooth flow, and a growing instability."""

import numpy as np
import pytest
from problems import box, solved

from hpcweno import load_case
from hpcweno.analysis.convergence import error_norms


def errors_and_rate(name, grids, scheme):
    case = load_case(name, scheme)
    cases = (case.with_overrides({"grid.cells": [n] * case.grid.dimensions}) for n in grids)
    coarse, fine = (error_norms(solved(case))[case.fields[0]]["l1"] for case in cases)
    return fine, np.log(coarse / fine) / np.log(grids[1] / grids[0])


# The network gains most on coarse grids, so from 100 to 1000 cells the rates are 2.3 to 2.7.
@pytest.mark.parametrize(
    ("name", "grids"),
    [("advection-sine", (2000, 4000)), ("advection-sine4", (2000, 4000)), ("vortex", (50, 100))],
)
def test_the_default_is_of_third_order(name, grids):
    assert errors_and_rate(name, grids, {})[1] > 2.8


@pytest.mark.parametrize("cells", [100, 200, 400, 1000])
def test_on_coarser_grids_it_beats_the_linear_scheme_of_third_order(cells):
    """That upwind scheme damps sin x at the rate h³ / 12, and the L1 norm of sin x is 4."""
    simulation = solved(load_case("advection-sine", {"grid.cells": cells}))
    damping = simulation.time * simulation.case.grid.spacing[0] ** 3 / 12
    assert error_norms(simulation)["u"]["l1"] < 4 * damping


def test_mp5_is_of_fifth_order_on_a_sine():
    # Steps this short keep the third-order error in time out of sight.
    scheme = {"scheme.reconstruction": "mp5", "time.cfl": 0.02}
    assert errors_and_rate("advection-sine", (40, 80), scheme)[1] > 4.8


def test_mp5_is_of_fifth_order_on_the_vortex():
    error, rate = errors_and_rate("vortex", (50, 100), {"scheme.reconstruction": "mp5"})
    assert error < 2e-4
    assert rate > 4.8


@pytest.mark.slow
@pytest.mark.parametrize(("reconstruction", "tolerance"), [("dsp-weno", 0.03), ("mp5", 0.005)])
def test_mcnallys_kelvin_helmholtz_mode_grows_to_the_right_size(reconstruction, tolerance):
    # The flow repeats after x = 1/2, so this half stands for a square of 128 x 128 cells.
    case = box(
        [64, 128],
        grid__x=[0, 0.5],
        equation__gamma=5 / 3,
        parameters={
            "band": "0.25 < y < 0.75",
            "g": "exp(-min(abs(y - 0.25), abs(y - 0.75)) / 0.025) / 2",
        },
        initial={
            "density": "where(band, 2 - g, 1 + g)",
            "velocity_x": "where(band, g - 0.5, 0.5 - g)",
            "velocity_y": "0.01 * sin(4 * pi * x)",
            "pressure": 2.5,
        },
        scheme__reconstruction=reconstruction,
        time__end=1.5,
    )
    x, y = np.meshgrid(case.grid.centres(0), case.grid.centres(1))
    weight = np.exp(-4 * np.pi * np.minimum(abs(y - 0.25), abs(y - 0.75)))
    mode = solved(case).field("velocity_y") * np.exp(4j * np.pi * x)
    # McNally, Lyra and Passy (2012), with the Pencil Code on 4096 x 4096 cells.
    assert 2 * abs(np.average(mode, weights=weight)) == pytest.approx(0.147946, rel=tolerance)
