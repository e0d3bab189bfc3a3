"""How far each member has come, as a small file in its folder records it."""

import re
import tomllib
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import tomli_w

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


def end_alike(outcomes: Mapping[int, Outcome]) -> bool:
    """Tell whether the finished members have one last time, which time.max_steps can prevent."""
    return len({each.time for each in outcomes.values() if each.status == Status.FINISHED}) <= 1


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
    present = sorted(number for number in member_folders(folder) if number < members)
    recorded = {number: read_outcome(member_folder(folder, number)) for number in present}
    return dict.fromkeys(range(members), Outcome()) | recorded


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
