"""members.csv, which lists the members for people and their scripts. No restart depends on it."""

import csv
import io
import re
import zlib
from collections.abc import Mapping
from pathlib import Path

from hpcweno.ensemble.outcomes import TABLE, Outcome, Status
from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.files.spreadsheets import text_cell
from hpcweno.text import decode

_SEPARATORS = ",;\t"
_NUMBER = re.compile(r"[-+.,\deE]+")


class MemberTable:
    """Writes the file again and again, and keeps any version that someone edits meanwhile."""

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
    """Tell whether the file holds anything that an earlier job cannot have written.

    Raises
    ------
    InputError
        If it has other columns.
    """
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
