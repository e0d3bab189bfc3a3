"""Keeping a second job out of an output folder, without a killed job keeping out its own restart.

A file lock does both where it works. But some file systems have none, and some have locks that
other nodes cannot see. So the holder also names itself in the lock file and keeps changing it.
"""

import errno
import fcntl
import itertools
import os
import threading
import time
from contextlib import suppress
from io import FileIO
from pathlib import Path

from hpcweno.errors import InputError
from hpcweno.files import names

_BEAT_SECONDS = 1.0
_SILENCE_SECONDS = 15.0  # A holder that has not changed the file for so long is dead.
_DYING_SECONDS = 2.0  # The ranks of a killed job outlive their launcher a little.
_POLL_SECONDS = 0.1
_RECORD_BYTES = 256


class FolderLock:
    """Holds a folder from construction until `release`.

    Raises
    ------
    InputError
        If a live job holds it.
    OSError
        If the folder cannot be written.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / names.LOCK
        self._owner = f"{os.uname().nodename} {os.getpid()}"
        self._file, locked = self._open_and_lock()
        try:
            self._wait_out_holder(locked)
            self._sign(0)
            if not locked:  # Of two jobs that came at once, the later signature stands.
                time.sleep(2 * _POLL_SECONDS)
                if not self._record().startswith(f"{self._owner} "):
                    raise self._refusal()
        except BaseException:
            self._file.close()
            raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def release(self) -> None:
        """Let the next job in."""
        self._released.set()
        self._heart.join()
        with suppress(OSError):  # If it stays, it is as harmless as a killed job's.
            self._path.unlink()
        self._file.close()

    def _open_and_lock(self) -> tuple[FileIO, bool]:
        deadline = time.monotonic() + _DYING_SECONDS
        while time.monotonic() < deadline:
            file = FileIO(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666), "r+")
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # A holder that has just left took this file's name with it.
                if os.path.samestat(os.fstat(file.fileno()), self._path.stat()):
                    return file, True
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT):
                    return file, False
            file.close()
            time.sleep(_POLL_SECONDS)
        raise self._refusal()

    def _wait_out_holder(self, locked: bool) -> None:
        record = self._record()
        words = record.split()
        if len(words) != 3 or not words[1].isdecimal():
            return
        local = words[0] == os.uname().nodename
        deadline = time.monotonic() + _SILENCE_SECONDS
        while time.monotonic() < deadline:
            if local and (locked or not _alive(int(words[1]))):
                return
            time.sleep(_POLL_SECONDS)
            if self._record() != record:
                raise self._refusal()

    def _record(self) -> str:
        # Opened afresh, since only that makes NFS look for changes.
        try:
            return self._path.read_text(errors="replace")
        except FileNotFoundError:
            return ""

    def _sign(self, beat: int) -> None:
        # Always the same length: no moment with an empty file, and no need for more disk.
        record = f"{self._owner} {beat}".encode().ljust(_RECORD_BYTES)
        with self._path.open("r+b") as file:
            file.write(record)

    def _beat(self) -> None:
        for beat in itertools.count(1):
            if self._released.wait(_BEAT_SECONDS):
                return
            with suppress(OSError):  # The run finds out for itself if the folder is gone.
                self._sign(beat)

    def _refusal(self) -> InputError:
        words = self._record().split()
        holder = f" (process {words[1]} on {words[0]})" if len(words) == 3 else ""
        return InputError(
            f"Another job{holder} is working in {self._path.parent}. "
            "Wait for it to end, or choose another folder."
        )


def _alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass  # Another user's.
    return True
