"""Rank 0's second job: dealing members to the groups as they fall idle, and keeping the list."""

import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import Outcome, Status
from hpcweno.errors import HpcwenoError
from hpcweno.run.stopping import Request

_TABLE_SECONDS = 5.0
_SHOW_SECONDS = 0.2


class Report(NamedTuple):
    """A group's word that it is idle, with what became of its member and why it stopped."""

    group: int
    outcome: Outcome | None = None
    request: Request = Request.NONE
    failure: Exception | None = None


class Order(NamedTuple):
    """The answer to a report: the member to run next, or None if the group's work is over."""

    member: int | None


class Dealer:
    """Answers each `Report` with an `Order`, and sends busy groups a `Request` if all must stop.

    Attributes
    ----------
    request : Request
        Why the groups were stopped, if they were.
    failure : Exception or None
        What went wrong that is no member's own fault, such as a full disk.
    """

    def __init__(self, job: Job, members: Sequence[int]) -> None:
        self.request = Request.NONE
        self.failure: Exception | None = None
        self._job = job
        self._waiting = deque(members)
        self._running: dict[int, int] = {}
        self._dismissed = 0
        self._done = sum(outcome.is_final for outcome in job.outcomes.values())
        self._next_show, self._next_table = 0.0, time.monotonic() + _TABLE_SECONDS

    @property
    def is_over(self) -> bool:
        """Whether every group has been told that there is no more to do."""
        return self._dismissed == self._job.groups.count

    def answer(self, report: Report) -> None:
        """Record a group's report, and give it its next order."""
        job = self._job
        if (member := self._running.pop(report.group, None)) is not None:
            outcome = job.outcomes[member] = report.outcome or Outcome(Status.STOPPED)
            self._done += outcome.is_final
            if outcome.status == Status.FAILED:
                job.display.say(f"{job.ensemble.label(member)} failed: {outcome.message}")
            # Only after a first member, so that even the shortest wall time gains something.
            self._stop_all(max(report.request, job.own_request()), report.failure)
        if self._waiting and not self.request:
            member = self._running[report.group] = self._waiting.popleft()
            job.outcomes[member] = job.outcomes[member]._replace(status=Status.RUNNING)
            job.groups.send(report.group, Order(member))
        else:
            self._dismissed += 1
            job.groups.send(report.group, Order(None))

    def look(self, own_share: float) -> None:
        """Pass on a signal, and show the progress. Rank 0's own member stands for all that run."""
        job, now = self._job, time.monotonic()
        self._stop_all(job.stop.request)
        if now >= self._next_show:
            self._next_show = now + _SHOW_SECONDS
            done, size = self._done, job.ensemble.size
            share = (done + own_share * len(self._running)) / size
            job.display.show(share, f"{done:,} of {size:,} members")
        if now >= self._next_table:
            try:
                job.list_members()
            except HpcwenoError as error:  # Raised here, it would leave the other ranks waiting.
                self._stop_all(Request.NONE, error)
            self._next_table = now + max(_TABLE_SECONDS, 100 * (time.monotonic() - now))

    def _stop_all(self, request: Request, failure: Exception | None = None) -> None:
        self.failure = self.failure or failure
        if (request or failure) and not self.request:
            # After a failure elsewhere, the other members stop in good order, with a checkpoint.
            self.request = request or Request.WALL_TIME
            for group in self._running:
                self._job.groups.send(group, self.request)
