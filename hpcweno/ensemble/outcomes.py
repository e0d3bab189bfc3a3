"""How far each member has come: a small file in its folder, and members.csv for all of them."""

import csv
import io
import re
import tomllib
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import tomli_w

from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.files.names import OUTCOME
from hpcweno.text import decode

TABLE = "members.csv"
_MEMBER_FOLDER = re.compile(r"member-([0-9]{4,})")


class Status(StrEnum):
    """Where a member stands."""

    WAITING = "waiting"
    RUNNING = "running"
    STOPPED = "stopped"
    FINISHED = "finished"
    FAILED = "failed"


class Outcome(NamedTuple):
    """A member's status and last state. `message` says why it failed, or holds its warnings."""

    status: Status = Status.WAITING
    step: int = 0
    time: float = 0.0
    snapshots: int = 0
    message: str = ""

    @property
    def is_final(self) -> bool:
        """Whether there is nothing more to do for the member."""
        return self.status in (Status.FINISHED, Status.FAILED)


def finished_in_order(outcomes: Mapping[int, Outcome]) -> list[int]:
    """List the finished members that no unfinished one precedes: those ready for the statistics."""
    ready = []
    for number, outcome in outcomes.items():
        if not outcome.is_final:
            break
        if outcome.status == Status.FINISHED:
            ready.append(number)
    return ready


def finished_ends(outcomes: Mapping[int, Outcome]) -> set[tuple[float, int]]:
    """Give the last times and snapshot counts of finished members, which max_steps can scatter."""
    finished = (each for each in outcomes.values() if each.status == Status.FINISHED)
    return {(outcome.time, outcome.snapshots) for outcome in finished}


def member_folder(folder: Path, number: int) -> Path:
    """Give the folder of a member's run."""
    return folder / f"member-{number:04d}"


def member_folders(folder: Path) -> dict[int, Path]:
    """List the members' folders that exist, by number."""
    matches = ((_MEMBER_FOLDER.fullmatch(path.name), path) for path in folder.iterdir())
    return {int(match[1]): path for match, path in matches if match}


def write_outcome(member: Path, outcome: Outcome) -> None:
    """Record an outcome in the member's folder, where a restart will look for it."""
    text = tomli_w.dumps(outcome._replace(message=" ".join(outcome.message.split()))._asdict())
    with disk.writing(member / OUTCOME):
        member.mkdir(exist_ok=True)
        with disk.replacing(member / OUTCOME) as partial:
            partial.write_text(text, encoding="utf-8", errors="replace")


def read_outcomes(folder: Path, members: int) -> dict[int, Outcome]:
    """Read the members' records. One that has none is waiting, with or without a checkpoint."""
    return {n: read_outcome(member_folder(folder, n)) for n in range(members)}


def read_outcome(member: Path) -> Outcome:
    """Read the record in one member's folder."""
    path = member / OUTCOME
    try:
        keys = tomllib.loads(decode(path.read_bytes()))
        numbers = int(keys["step"]), float(keys["time"]), int(keys["snapshots"])
        return Outcome(Status(keys["status"]), *numbers, str(keys["message"]))
    except FileNotFoundError:
        return Outcome()
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is damaged. Delete it to have the member looked at again."
        ) from None


def write_table(folder: Path, ensemble: Ensemble, outcomes: Mapping[int, Outcome]) -> None:
    """Replace members.csv. It is for people and their scripts; a restart does not depend on it."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_columns(ensemble))
    for number, outcome in outcomes.items():
        state = outcome.status, outcome.step, outcome.time, " ".join(outcome.message.split())
        table.writerow([number, *ensemble.varied(number).values(), *state])
    disk.write_text(folder / TABLE, text.getvalue())


def require_table_is_ours(folder: Path, ensemble: Ensemble) -> None:
    """Refuse to replace a members.csv to which someone has added columns."""
    path = folder / TABLE
    if not path.exists():
        return
    try:
        heading = decode(path.read_bytes()).partition("\n")[0]
    except InputError:
        heading = ""
    if [name.strip('" ') for name in re.split("[,;\t]", heading)] != _columns(ensemble):
        raise InputError(
            f"{path} does not have the columns that hpcweno wrote, and would be replaced. "
            "Move it elsewhere first."
        )


def _columns(ensemble: Ensemble) -> list[str]:
    return ["member", *ensemble.vary, "status", "step", "time", "message"]
