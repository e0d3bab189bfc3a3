import numpy as np
import pytest
from problems import box, row, solved

from hpcweno import InputError, Simulation, SolverError, load_case

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120, method="thread")]
ROUGH = {"density": "exp(noise(1))", "velocity_x": "noise(2)", "pressure": "exp(3 * noise(3))"}


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


@pytest.mark.parametrize(
    "case",
    [
        box([501], "wall", initial=ROUGH),
        box([29, 17], initial=ROUGH, scheme__shock_sensor=True),
        box([29, 17], "outflow", initial=ROUGH, scheme__reconstruction="eno3"),
        box([40, 1], initial=ROUGH),
        box([4, 4], "wall", initial=ROUGH, scheme__shock_sensor=True),
        box([9], "wall", initial=ROUGH, scheme__reconstruction="mp5"),
        box([5, 4, 3], initial=ROUGH, scheme__reconstruction="mp5"),
        load_case("viscous-tube", {"grid.cells": [7, 5]}),
        load_case("double-mach", {"grid.cells": [7, 5]}),
        box([19, 23], {"u": "sin(x - y + 9 * t)"}, "burgers", initial__u="1e3 * noise(4)"),
        load_case("double-mach", {"grid.cells": [26, 25]}),
    ],
)
def test_the_bits_are_those_of_one_process(comm, case):
    case = case.with_overrides({"time.max_steps": 6})
    alone, shared = solved(case), Simulation(case, comm)
    shared.advance()
    for name, values in alone.gather().items():
        assert np.array_equal(shared.field(name), values[shared.block.slices])
    assert row(shared) == pytest.approx(row(alone), rel=1e-12, abs=1e-13)
    assert shared.limited_faces == alone.limited_faces


def test_a_function_sees_only_its_block_and_rank_0_gets_the_whole(comm):
    simulation, sizes = Simulation(box([12, 8], kind="burgers"), comm), []
    simulation.set_fields(u=lambda x, y: sizes.append(x.size) or x + y)
    assert comm.allreduce(sum(sizes)) == 12 * 8
    whole = simulation.gather()
    assert len(whole) == (comm.rank == 0)
    if whole:
        expected = (np.arange(12) + 0.5) / 12 + (np.arange(8)[:, None] + 0.5) / 8
        np.testing.assert_allclose(whole["u"], expected)


def test_an_ensemble_runs_on_communicators_of_its_own(comm):
    member = comm.rank % 2
    case = box([16, 12], initial=ROUGH, time__max_steps=3 + member)
    simulation = Simulation(case, comm.Split(member))
    simulation.advance()
    expected = solved(case).field("density")[simulation.block.slices]
    assert np.array_equal(simulation.field("density"), expected)


def test_a_fault_in_one_block_is_raised_on_every_rank(comm):
    with pytest.raises(InputError, match=r"density = -1 at x = 0\.975"):
        Simulation(box([20], initial__density="where(x > 0.96, -1, 1)"), comm)
    with pytest.raises(SolverError, match=r"at x = 0\.33"):
        Simulation(
            load_case(
                "leblanc",
                {"scheme": {"network": "tuned-tecno", "shock_sensor": True, "positivity": False}},
            ),
            comm,
        ).advance()


def test_simulations_give_their_communicators_back(comm):
    case, own = box([8], kind="burgers", scheme__reconstruction="minmod"), comm.Split(comm.rank)
    # MPICH has room for about two thousand.
    assert sum(Simulation(case, own).team.size for _ in range(2100)) == 2100
