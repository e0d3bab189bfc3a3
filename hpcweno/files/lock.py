"""Keeping a second job out of an output folder, without a killed job keeping out its own restart.

The holder names itself in the lock file and keeps changing it: that heartbeat is what other nodes
go by. File locks cannot serve them. Some file systems have none, NFS keeps those of a dead node,
and SMB lets nobody else read a locked file. The holder also locks the folder itself, which tells a
job on the same node at once whether the holder lives, even if it is suspended.
"""

import fcntl
import itertools
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hpcweno.errors import InputError, RunError
from hpcweno.files import names

_BEAT_SECONDS = 1.0
_SILENCE_SECONDS = 15.0  # A holder that has not changed the file for so long is dead.
_DYING_SECONDS = 2.0  # The ranks of a killed job outlive their launcher a little.
_POLL_SECONDS = 0.1
_RECORD_BYTES = 256


class _Holder(NamedTuple):
    host: str
    process: int

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}"


class FolderLock:
    """Holds a folder from construction until `release`, or refuses one that a live job holds."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / names.LOCK
        self._us = _Holder(os.uname().nodename, os.getpid())
        self._folder = os.open(folder, os.O_RDONLY)
        try:
            self._take()
        except BaseException:
            os.close(self._folder)
            raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def release(self) -> None:
        """Let the next job in."""
        self._released.set()
        self._heart.join()
        with suppress(OSError):  # If it stays, it is as harmless as a killed job's.
            if _holder_in(self._record()) == self._us:
                self._path.unlink()
        os.close(self._folder)

    def _take(self) -> None:
        alone_on_node = self._lock_folder()
        try:
            self._path.touch(exist_ok=False)
        except FileExistsError:
            self._wait_out_holder(alone_on_node)
            self._path.touch()
            self._sign(0)
            time.sleep(2 * _POLL_SECONDS)  # Of two jobs that came at once, the later one stands.
            if _holder_in(self._record()) != self._us:
                raise self._refusal() from None
            return
        try:
            self._sign(0)
        except OSError:  # A full disk.
            self._path.unlink()
            raise

    def _lock_folder(self) -> bool:
        """Refuse a live holder on this node. Return whether the lock proves that there is none."""
        deadline = time.monotonic() + _DYING_SECONDS
        while time.monotonic() < deadline:
            try:
                fcntl.flock(self._folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                time.sleep(_POLL_SECONDS)
            except OSError:  # This file system has no locks.
                return False
            else:
                return True
        holder = _holder_in(self._record())
        if holder and holder.host == self._us.host:
            raise self._refusal()
        return False

    def _wait_out_holder(self, alone_on_node: bool) -> None:
        record = self._record()
        holder = _holder_in(record)
        local = holder.process if holder and holder.host == self._us.host else None
        if holder is None:  # Damaged, or just about to be signed.
            patience = 2 * _POLL_SECONDS
        elif local and alone_on_node:  # Its number has gone to another process, most likely.
            patience = 2 * _BEAT_SECONDS
        else:
            patience = _SILENCE_SECONDS
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline and (local is None or _alive(local)):
            time.sleep(_POLL_SECONDS)
            latest = self._record()
            if latest != record:
                if latest:
                    raise self._refusal()
                return  # The holder has finished.

    def _record(self) -> str:
        # Opened afresh, since only that makes NFS look for changes.
        try:
            return self._path.read_text(errors="replace")
        except FileNotFoundError:
            return ""

    def _sign(self, beat: int) -> None:
        # Always the same length: no moment with an empty file, and no need for more disk.
        record = f"{self._us.host} {self._us.process} {beat}".encode().ljust(_RECORD_BYTES)
        with self._path.open("r+b") as file:
            file.write(record)

    def _beat(self) -> None:
        for beat in itertools.count(1):
            if self._released.wait(_BEAT_SECONDS):
                return
            with suppress(OSError):  # The run finds out for itself if the folder is gone.
                holder = _holder_in(self._record())
                if holder and holder != self._us:
                    self._give_way(holder)
                self._sign(beat)

    def _give_way(self, holder: _Holder) -> None:
        """End this process, which was taken for dead. Even tidying up would harm the new job."""
        with suppress(OSError):
            message = (
                f"Another job ({holder}) has taken over {self._path.parent}, so this one ends."
            )
            print(f"hpcweno: {message}", file=sys.stderr, flush=True)
        os._exit(RunError.status)

    def _refusal(self) -> InputError:
        holder = _holder_in(self._record())
        return InputError(
            f"Another job{f' ({holder})' if holder else ''} is working in {self._path.parent}. "
            "Wait for it to end, or choose another folder."
        )


def _holder_in(record: str) -> _Holder | None:
    words = record.split()
    return _Holder(words[0], int(words[1])) if len(words) == 3 and words[1].isdecimal() else None


def _alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass  # Another user's.
    return True
