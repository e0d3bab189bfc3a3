"""A holder on another node, whose file lock this node cannot see."""

import itertools
import threading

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
