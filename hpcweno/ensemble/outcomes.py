"""How far each member has come, as a small file in its folder records it.

members.csv lists them all, for people and their scripts. No restart depends on it.
"""

import csv
import io
import re
import tomllib
import zlib
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import tomli_w

from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.files.history import text_cell
from hpcweno.files.names import OUTCOME
from hpcweno.text import decode

TABLE = "members.csv"
_MEMBER_FOLDER = re.compile(r"member-([0-9]{4,})")

_SEPARATORS = ",;\t"
_NUMBER = re.compile(r"[-+.,\deE]+")


class Status(StrEnum):
    """How far a member has come."""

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


class MemberTable:
    """Writes members.csv again and again, and keeps any version that someone edits meanwhile."""

    def __init__(self, folder: Path, ensemble: Ensemble) -> None:
        self._path, self._ensemble = folder / TABLE, ensemble
        self._checksum: int | None = None

    def write(self, outcomes: Mapping[int, Outcome]) -> list[Path]:
        """Replace the file, and list what was set aside. For one rank only."""
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(_columns(self._ensemble))
        for number, outcome in outcomes.items():
            varied = map(text_cell, self._ensemble.varied(number).values())
            state = outcome.status, outcome.step, outcome.time, _message(outcome)
            table.writerow([number, *varied, *state])
        with disk.writing(self._path):
            kept = [disk.set_aside(self._path, "edited")] if self._is_edited() else []
        disk.write_text(self._path, text.getvalue())
        self._checksum = zlib.crc32(text.getvalue().encode())
        return kept

    def _is_edited(self) -> bool:
        if self._checksum is None or not self._path.exists():
            return False
        return zlib.crc32(self._path.read_bytes()) != self._checksum


def has_notes(folder: Path, ensemble: Ensemble, outcomes: Mapping[int, Outcome]) -> bool:
    """Tell whether members.csv holds what no earlier job wrote. Other columns are refused."""
    path = folder / TABLE
    if not path.exists():
        return False
    try:
        text = decode(path.read_bytes())
        separator = max(_SEPARATORS, key=text.partition("\n")[0].count)
        heading, *rows = csv.reader(io.StringIO(text), delimiter=separator)
    except (ValueError, csv.Error):
        heading, rows = [], []
    if [name.strip() for name in heading] != _columns(ensemble):
        raise InputError(
            f"{path} does not have the columns that hpcweno wrote, and would be replaced. "
            "Move it elsewhere first."
        )
    return not all(_is_ours(row, ensemble, outcomes) for row in rows if any(row))


def _is_ours(row: list[str], ensemble: Ensemble, outcomes: Mapping[int, Outcome]) -> bool:
    """After a kill a row lags behind its member, so any status and any numbers will do."""
    try:
        member, *varied, status, step, time, message = row
        outcome, values = outcomes[int(member)], list(ensemble.varied(int(member)).values())
        Status(status)
    except (KeyError, ValueError):
        return False
    return (
        varied in (values, list(map(text_cell, values)))
        and all(map(_NUMBER.fullmatch, (step, time)))
        and message in ("", _message(outcome))
    )


def _message(outcome: Outcome) -> str:
    return text_cell(" ".join(outcome.message.split()))


def _columns(ensemble: Ensemble) -> list[str]:
    return ["member", *ensemble.vary, "status", "step", "time", "message"]
