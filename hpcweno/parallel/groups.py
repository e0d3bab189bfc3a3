"""Ranks split into equal groups that work apart, and messages between the groups' first ranks."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from hpcweno.parallel.team import Team

if TYPE_CHECKING:
    from mpi4py import MPI


class Groups:
    """Splits a team into groups of consecutive ranks. Making and closing it are collective."""

    def __init__(self, everyone: Team, ranks_each: int) -> None:
        self.everyone = everyone
        self.count, self.index = everyone.size // ranks_each, everyone.rank // ranks_each
        comm = everyone.comm if everyone.size > 1 else None
        own = comm.Split(self.index) if comm and ranks_each > 1 else None
        self.team = Team(cast("MPI.Intracomm | None", own))  # this rank's group
        self._post = comm.Dup() if comm else None
        self._on_their_way: list[MPI.Request] = []
        self._to_self: deque[object] = deque()

    def send(self, group: int, message: object) -> None:
        """Send a message to a group's first rank, without waiting. Messages keep their order."""
        if self._post is None or group == self.index:
            self._to_self.append(message)
        else:
            self._on_their_way.append(self._post.isend(message, group * self.team.size))

    def received(self) -> Iterator[object]:
        """Yield what has arrived for this rank, without waiting for more."""
        self._on_their_way = [request for request in self._on_their_way if not request.Test()]
        # Twice, since a first look may only set the library to work.
        while self._post and (message := self._post.improbe() or self._post.improbe()):
            yield message.recv()
        while self._to_self:
            yield self._to_self.popleft()

    letters = received  # its name in release 1.1

    def close(self) -> None:
        """Free the communicators. Every message must have been read."""
        for request in self._on_their_way:
            request.Wait()
        for comm in (self.team.comm, self._post):
            if comm:
                comm.Free()
