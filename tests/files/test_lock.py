"""A holder on another node, whose file lock this node cannot see."""

import errno
import fcntl
import io
import itertools
import os
import threading
import time

import pytest

from hpcweno.errors import InputError
from hpcweno.files import lock, names


def test_a_live_holder_is_respected(tmp_path):
    path, done = tmp_path / names.LOCK, threading.Event()
    path.write_text("node17 4242 0")

    def beat():
        for count in itertools.count(1):
            if done.wait(0.05):
                return
            with path.open("r+") as file:
                file.write(f"node17 4242 {count}")

    holder = threading.Thread(target=beat)
    holder.start()
    try:
        with pytest.raises(InputError, match="process 4242 on node17"):
            lock.FolderLock(tmp_path)
    finally:
        done.set()
        holder.join()
    assert path.read_text().startswith("node17")


@pytest.mark.parametrize("record", [b"node17 4242 99", b"", b"\xff\0 garbage"])
def test_a_silent_holder_is_taken_for_dead(tmp_path, monkeypatch, record):
    monkeypatch.setattr(lock, "_SILENCE_SECONDS", 0.2)
    (tmp_path / names.LOCK).write_bytes(record)
    lock.FolderLock(tmp_path).release()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("locked", [names.LOCK, "."])
def test_a_file_lock_that_outlives_its_node_does_not_count(tmp_path, monkeypatch, locked):
    monkeypatch.setattr(lock, "_SILENCE_SECONDS", 0.2)
    monkeypatch.setattr(lock, "_DYING_SECONDS", 0.1)
    (tmp_path / names.LOCK).write_text("node17 4242 99")
    kept_by_the_server = os.open(tmp_path / locked, os.O_RDONLY)
    fcntl.flock(kept_by_the_server, fcntl.LOCK_EX)
    held = lock.FolderLock(tmp_path)
    assert (tmp_path / names.LOCK).read_text().split()[1] == str(os.getpid())
    held.release()
    os.close(kept_by_the_server)


def test_the_heartbeat_gets_through_where_locks_are_mandatory(tmp_path, monkeypatch):
    """As on SMB, a locked file can be used only through the descriptor that locked it."""
    plain_open = io.open

    def refusing_open(*arguments, **options):
        file = plain_open(*arguments, **options)
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise PermissionError(errno.EACCES, "Permission denied") from None
        return file

    monkeypatch.setattr(io, "open", refusing_open)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.01)
    held, records = lock.FolderLock(tmp_path), set()
    deadline = time.monotonic() + 10
    try:
        while len(records) < 3 and time.monotonic() < deadline:
            records.add((tmp_path / names.LOCK).read_text())
    finally:
        held.release()
    assert len(records) == 3, "the heartbeat has stopped"


def test_a_holder_that_finishes_meanwhile_is_no_obstacle(tmp_path):
    (tmp_path / names.LOCK).write_text("node17 4242 99")
    threading.Timer(0.2, (tmp_path / names.LOCK).unlink).start()
    lock.FolderLock(tmp_path).release()
    assert not list(tmp_path.iterdir())


def test_a_job_that_was_taken_for_dead_leaves_the_folder_to_the_new_one(python, tmp_path):
    program = """
import pathlib, time
from hpcweno.files import lock, names
lock._BEAT_SECONDS = 0.01
held = lock.FolderLock(pathlib.Path())
for _ in range(500):
    pathlib.Path(names.LOCK).write_text("node17 4242 0")
    time.sleep(0.02)
"""
    result = python("-c", program)
    assert result.returncode == 1
    assert "(process 4242 on node17) has taken over" in result.stderr
    assert (tmp_path / names.LOCK).exists()
