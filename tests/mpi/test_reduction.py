import numpy as np
import pytest
from problems import box

from hpcweno import Simulation

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120, method="thread")]


# MPI libraries cut a long message into pieces, which must not mix up the two rows.
@pytest.mark.parametrize("length", [3, 50_001])
def test_every_rank_gets_the_sums_and_the_maxima(team, length):
    from hpcweno.parallel.exchange import SumAndMax

    everyones = np.random.default_rng(1).integers(-999, 999, (team.size, 2, length)).astype(float)
    everyones[0, 1, 0] = everyones[-1, 1, 1] = np.nan
    values = everyones[team.rank].copy()
    SumAndMax(team.comm, values)()
    np.testing.assert_array_equal(values, [everyones[:, 0].sum(0), everyones[:, 1].max(0)])


def test_a_step_makes_one_collective_call():
    from mpi4py import MPI

    calls = []

    class Watched(MPI.Intracomm):
        def __getattribute__(self, name):
            calls.append(name)
            return super().__getattribute__(name)

    case = box([16, 16], initial__density="2 + noise(1)", viscosity__dynamic=1e-3)
    simulation = Simulation(case, Watched(MPI.COMM_WORLD))
    simulation.take_step(1.0)  # The first also asks the sides for their speed.
    calls.clear()
    for _ in range(5):
        simulation.take_step(1.0)
    assert calls == 5 * ["Allreduce"]
