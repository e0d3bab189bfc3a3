"""Going through many members such that a signal is obeyed between any two."""

from collections.abc import Callable, Sequence

import numpy as np

from hpcweno.errors import HpcwenoError
from hpcweno.parallel import Team
from hpcweno.parallel.groups import Groups
from hpcweno.run.stopping import Request, StopFlag


class SignalledError(HpcwenoError):
    """A signal has come while no member was running. Its argument is the `Request`."""


def obey_signal(request: Request) -> None:
    """Raise `SignalledError` for a signal. The wall time waits until something has been gained."""
    if request > Request.WALL_TIME:
        raise SignalledError(request)


def in_turns(
    work: Callable[[int], None], members: Sequence[int], workers: Team | Groups, stop: StopFlag
) -> None:
    """Share the work on some members among the ranks, or among their groups. Collective."""
    if isinstance(workers, Groups):
        everyone, index, count = workers.everyone, workers.index, workers.count
    else:
        everyone, index, count = workers, workers.rank, workers.size
    for first in range(0, len(members), count):
        obey_signal(Request(int(everyone.max(np.array([float(stop.request)]))[0])))
        with everyone.together():  # A group's collective calls do not involve the rest.
            if first + index < len(members):
                work(members[first + index])
