"""The adaptive flux borrows entropy and senses shocks across block edges, and keeps its bits."""

import numpy as np
import pytest
from problems import box, solved

from hpcweno import Simulation

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120, method="thread")]
ROUGH = {"density": "exp(2 * noise(1))", "velocity_x": "noise(2)", "pressure": "exp(3 * noise(3))"}
SPOTTED = {
    "density": 1,
    **{f"velocity_{axis}": f"0.1 * noise({seed})" for seed, axis in enumerate("xyz")},
    "pressure": "where(noise(3) > 0.97, 6, 1)",
}


@pytest.mark.parametrize("integrator", ["ssp-rk3", "ssp-rk43"])
@pytest.mark.parametrize("reconstruction", ["dsp-weno", "mp5", "deep-mp5"])
@pytest.mark.parametrize(
    "case",
    [
        box([101], "outflow", initial=ROUGH),
        box([29, 23], initial=ROUGH),
        box([23, 29], "wall", initial=ROUGH),
        box([27, 23], kind="burgers", initial__u="noise(4)"),
        box([9, 12, 14], initial=SPOTTED),
    ],
    ids=["line", "periodic", "walls", "burgers", "spots"],
)
def test_the_bits_are_those_of_one_process(case, reconstruction, integrator):
    from mpi4py import MPI

    scheme = {"scheme.reconstruction": reconstruction, "time.integrator": integrator}
    case = case.with_overrides({**scheme, "scheme.flux": "adaptive", "time.max_steps": 4})
    shared = Simulation(case, MPI.COMM_WORLD)
    shared.advance()
    for name, values in solved(case).gather().items():
        assert np.array_equal(shared.field(name), values[shared.block.slices])
