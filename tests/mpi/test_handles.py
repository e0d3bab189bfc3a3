import gc
import threading

import numpy as np
import pytest

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120, method="thread")]


def owners(team):
    """An exchanger and a reduction, with their communicator, requests and datatype."""
    from hpcweno.parallel.exchange import Exchanger, Link, SumAndMax

    exchanger, reduction = Exchanger(team.comm), SumAndMax(team.comm, np.zeros((2, 3)))
    edge, ghosts = np.s_[:, :, :, :1], np.s_[:, :, :, 1:]
    exchanger.exchange(np.zeros((1, 1, 1, 2)), [Link(team.rank, 0, edge, ghosts)])
    return [exchanger, reduction], [*exchanger._handles, reduction._message[2]]


def test_the_garbage_collector_frees_nothing_on_another_thread(team):
    living, in_use = owners(team)
    garbage, handles = owners(team)
    assert len(handles) == 4
    gc.disable()
    try:
        garbage.append(garbage)
        del garbage
        collector = threading.Thread(target=gc.collect)
        collector.start()
        collector.join()
    finally:
        gc.enable()
    assert all(handles)  # A freed handle is null, and so false.
    owners(team)
    assert not any(handles)
    assert all(in_use)
    living[1]()
