"""Running members: each group asks the dealer for one, runs it, and reports."""

import gc
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hpcweno.case import Case
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import Outcome, Status, member_folder, write_outcome
from hpcweno.ensemble.plan import require_unchanged
from hpcweno.errors import HpcwenoError, InputError, SolverError
from hpcweno.files import names
from hpcweno.files.folder import holds_run
from hpcweno.observers import Request, Schedule
from hpcweno.run import run_case
from hpcweno.run.progress import share_done
from hpcweno.solver import Simulation

_TABLE_SECONDS = 5.0
_SHOW_SECONDS = 0.2
_IDLE_SECONDS = 0.002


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
    """Rank 0's second job: dealing members to the groups as they fall idle, and keeping the list.

    It answers each `Report` with an `Order`, and sends busy groups a `Request` if all must stop.
    """

    def __init__(self, job: Job, members: Sequence[int]) -> None:
        self.request = Request.NONE  # why the groups were stopped, if they were
        self.failure: Exception | None = None  # no member's own fault, such as a full disk
        self._job = job
        self._waiting = deque(members)
        self._running: dict[int, int] = {}
        self._dismissed = 0
        self._done = sum(outcome.is_final for outcome in job.outcomes.values())
        self._next_table = time.monotonic() + _TABLE_SECONDS
        self._showing = Schedule(seconds=_SHOW_SECONDS)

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
        if self._showing.is_due():
            self._showing.advance()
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


def run_members(job: Job, members: Sequence[int]) -> Request:
    """Run these members, bring every rank's outcomes up to date, and say what stopped them, if so.

    Every rank calls this.
    """
    groups, everyone = job.groups, job.groups.everyone
    dealer = Dealer(job, members) if everyone.is_root else None
    contact = _Contact(job, dealer)
    report = Report(groups.index)
    gc.freeze()  # This makes each collection below quick.
    try:
        while (member := contact.next_member(report)) is not None:
            report = _run_member(job, member, contact)
            contact.simulation = None
            gc.collect()  # Or this member's arrays could still be there beside the next one's.
    finally:
        gc.unfreeze()
    while dealer and not dealer.is_over:
        contact.idle()

    def conclude() -> tuple[Request, dict[int, Outcome]]:
        assert dealer
        if dealer.failure:
            raise dealer.failure
        return dealer.request, {member: job.outcomes[member] for member in members}

    try:
        request, outcomes = everyone.from_root(conclude)
    finally:
        everyone.from_root(job.list_members)
    job.outcomes.update(outcomes)
    return request


class _Contact:
    """A group's line to the dealer. Its member's run calls `poll` every so often."""

    def __init__(self, job: Job, dealer: Dealer | None) -> None:
        self.simulation: Simulation | None = None
        self._job = job
        self._dealer = dealer
        self._orders: list[Order] = []

    def poll(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self._receive(share_done(simulation))

    def next_member(self, report: Report) -> int | None:
        """Send a report, and wait for the answer. Collective in the group."""
        return self._job.groups.team.from_root(lambda: self._ask(report))

    def _ask(self, report: Report) -> int | None:
        self._job.groups.send(0, report)
        self._receive(0.0)
        while not self._orders:
            self.idle()
        return self._orders.pop().member

    def idle(self) -> None:
        time.sleep(_IDLE_SECONDS)
        self._receive(0.0)

    def _receive(self, share: float) -> None:
        for message in self._job.groups.received():
            if isinstance(message, Order):
                self._orders.append(message)
            elif isinstance(message, Request):
                self._job.stop.request = max(self._job.stop.request, message)
            else:
                assert self._dealer and isinstance(message, Report)
                self._dealer.answer(message)
        if self._dealer:
            self._dealer.look(share)


def _run_member(job: Job, member: int, contact: _Contact) -> Report:
    team, folder = job.groups.team, member_folder(job.folder, member)
    try:
        outcome, request = _outcome_of_run(job, member, folder, contact)
        team.from_root(lambda: write_outcome(folder, outcome))
    except (HpcwenoError, OSError) as failure:
        return Report(job.groups.index, failure=failure)
    return Report(job.groups.index, outcome, max(request, job.agreed_request(team)))


def _outcome_of_run(
    job: Job, member: int, folder: Path, contact: _Contact
) -> tuple[Outcome, Request]:
    team = job.groups.team
    case = team.from_root(lambda: _case_to_run(job, member, folder))
    try:
        summary = run_case(
            case,
            folder,
            team=team,
            restart=True,
            deadline=job.deadline,
            stop=job.stop,
            poll=contact.poll,
        )
    except (SolverError, InputError) as error:
        # A member may be unable to start, say with a negative pressure. But if a run that has
        # begun cannot go on, its files are at fault, and the user can mend that.
        begun = team.from_root(lambda: folder.exists() and holds_run(folder))
        if begun and isinstance(error, InputError):
            raise
        last = contact.simulation
        position = (last.step, float(last.time)) if last else (0, 0.0)
        return Outcome(Status.FAILED, *position, message=str(error)), Request.NONE
    status, last = Status.STOPPED if summary.stopped_by else Status.FINISHED, summary.simulation
    warnings = " ".join(summary.warnings)
    outcome = Outcome(status, last.step, float(last.time), summary.snapshots, warnings)
    return outcome, summary.stopped_by


def _case_to_run(job: Job, member: int, folder: Path) -> Case:
    case = job.ensemble.case_of(member)
    if job.definition and not (folder / names.CHECKPOINT).exists():
        require_unchanged(case, job.definition)
    return case
