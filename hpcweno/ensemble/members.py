"""Running members: each group asks the dealer for one, runs it, and reports."""

import gc
import time
from collections.abc import Sequence
from pathlib import Path

from hpcweno.case import Case
from hpcweno.ensemble.dealer import Dealer, Order, Report
from hpcweno.ensemble.inputs import require_unchanged
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import Outcome, Status, member_folder, write_outcome
from hpcweno.errors import HpcwenoError, InputError, SolverError
from hpcweno.files import names
from hpcweno.files.folder import holds_run
from hpcweno.run import run_case
from hpcweno.run.progress import Progress, share_done
from hpcweno.run.stopping import Request
from hpcweno.solver import Simulation

_IDLE_SECONDS = 0.002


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


class _Contact(Progress):
    """A group's line to the dealer. As its member's display, it is called every so often."""

    def __init__(self, job: Job, dealer: Dealer | None) -> None:
        self.simulation: Simulation | None = None
        self._job = job
        self._dealer = dealer
        self._orders: list[Order] = []

    def update(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self._read_letters(share_done(simulation))

    def next_member(self, report: Report) -> int | None:
        """Send a report, and wait for the answer. Collective in the group."""
        return self._job.groups.team.from_root(lambda: self._ask(report))

    def _ask(self, report: Report) -> int | None:
        self._job.groups.send(0, report)
        self._read_letters(0.0)
        while not self._orders:
            self.idle()
        return self._orders.pop().member

    def idle(self) -> None:
        time.sleep(_IDLE_SECONDS)
        self._read_letters(0.0)

    def _read_letters(self, share: float) -> None:
        for letter in self._job.groups.letters():
            if isinstance(letter, Order):
                self._orders.append(letter)
            elif isinstance(letter, Request):
                self._job.stop.request = max(self._job.stop.request, letter)
            else:
                assert self._dealer and isinstance(letter, Report)
                self._dealer.answer(letter)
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
            progress=contact,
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
    if not (folder / names.CHECKPOINT).exists():
        require_unchanged(case, job.definition)
    return case
