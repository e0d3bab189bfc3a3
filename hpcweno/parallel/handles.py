"""Freeing MPI objects without the garbage collector.

It may run on any thread, such as the lock's heartbeat, or inside a call of MPI, and neither may
call MPI. So the objects of an owner that has gone are freed when the next is made, or at exit.
"""

import atexit
import weakref

from mpi4py import MPI

Handle = MPI.Comm | MPI.Request | MPI.Datatype

_handles: dict[weakref.ref[object], list[Handle]] = {}


def handles_of(owner: object) -> list[Handle]:
    """Return the list of an owner's MPI objects, to add to. They are freed last first."""
    for reference in [reference for reference in _handles if reference() is None]:
        _free(_handles.pop(reference))
    return _handles.setdefault(weakref.ref(owner), [])


@atexit.register
def _free_all() -> None:
    while _handles:
        _free(_handles.popitem()[1])


def _free(handles: list[Handle]) -> None:
    for handle in reversed(handles):
        handle.free()
