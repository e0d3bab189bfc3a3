"""history.csv: a row for each step."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from hpcweno.errors import InputError

_COUNTS = ("step", "limited_faces")
# A JSON encoder prints the shortest digits that read back exactly, ten times faster than repr.
_encode = msgspec.json.Encoder(enc_hook=lambda number: number.item()).encode


class HistoryWriter:
    """Collects rows, and appends them to the file in bulk.

    Rows already in the file are kept up to `last_step`, and later ones dropped: the run is
    about to take those steps again.
    """

    def __init__(self, path: Path, columns: Sequence[str], last_step: int) -> None:
        self.path = path
        self.rows: list[Sequence[float]] = []
        header = ",".join(columns).encode() + b"\n"
        with path.open("a+b") as file:
            kept = _length_through(file, header, last_step)
            file.truncate(kept)
            if not kept:
                file.write(header)

    def flush(self, *, durable: bool = False) -> None:
        """Append the collected rows, all or none. `durable` waits for the disk."""
        lines = _encode(self.rows)[2:-2].replace(b"],[", b"\n").replace(b"null", b"nan")
        length = self.path.stat().st_size
        try:
            with self.path.open("ab") as file:
                file.write(lines + b"\n" if lines else b"")
                file.flush()
                if durable:
                    os.fsync(file.fileno())
        except OSError:
            os.truncate(self.path, length)
            raise
        self.rows.clear()


def _length_through(file: io.BufferedRandom, header: bytes, last_step: int) -> int:
    """Count the bytes of the header and the whole rows up to a step."""
    file.seek(0)
    first = file.readline()
    if first.strip() != header.strip() or not first.endswith(b"\n"):
        return 0
    length = len(first)
    for line in file:
        step = line.partition(b",")[0]
        if not (line.endswith(b"\n") and step.isdigit() and int(step) <= last_step):
            break
        length += len(line)
    return length


def read_history(path: Path) -> dict[str, NDArray[Any]]:
    """Read the columns, leaving out a last row that is still being written."""
    try:
        header, *rows = path.read_bytes().decode("utf-8-sig").split("\n")[:-1] or [""]
        columns = header.strip().split(",") if header else []
        table = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(columns)))
        if table.shape[1] != len(columns):
            raise ValueError("its rows do not match its header")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return {
        name: values.astype(np.int64) if name in _COUNTS else values
        for name, values in zip(columns, table.T, strict=True)
    }
