"""The progress display, in a real terminal and in a log."""

import re
import shlex
import shutil
import subprocess
import tempfile
import time

import pytest

pytestmark = pytest.mark.parallel
ENDLESS = ["-m", "hpcweno", "run", "sod", "--set", "time.end=1000", "--wall-time", "0:01:00"]
BAR = re.compile(r" *\d+% \|.*\| t = .*, step .* left")


@pytest.fixture
def tmux(tmp_path):
    """Commands to a tmux server of the test's own."""
    if not shutil.which("tmux"):
        pytest.skip("needs tmux")
    with tempfile.TemporaryDirectory() as folder:  # A socket's path must be short.
        server = ["tmux", "-u", "-f", "/dev/null", "-S", f"{folder}/socket"]

        def command(*words):
            return subprocess.check_output([*server, *words], cwd=tmp_path, text=True, timeout=60)

        yield command
        subprocess.run([*server, "kill-server"], check=False, timeout=60)


def screen_when(tmux, condition):
    deadline = time.monotonic() + 60
    while True:
        rows = tmux("capture-pane", "-p", "-S", "-").rstrip().splitlines()
        if rows and condition(rows):
            return rows
        assert time.monotonic() < deadline, "\n".join(rows)
        time.sleep(0.1)


@pytest.mark.parametrize("ranks", [1, 2])
def test_one_bar_follows_the_width_of_the_terminal(tmux, launcher, ranks):
    # With nothing above the bar, tmux would scroll its first row off the screen as it folds it.
    command = f"seq 5; exec {shlex.join(launcher(ranks) + ENDLESS)}"
    tmux("new-session", "-d", "-x", "100", "-y", "20", command)
    for width in (100, 60, 120):
        tmux("resize-window", "-x", str(width))
        rows = screen_when(
            tmux, lambda rows, fits=width - 1: BAR.fullmatch(rows[-1]) and len(rows[-1]) == fits
        )
        assert sum("|" in row for row in rows) == 1, "\n".join(rows)


@pytest.mark.parametrize("redirection", ["> log", "| cat > log"])
def test_a_log_gets_plain_lines_even_if_mpirun_was_typed_in_a_terminal(
    tmux, launcher, tmp_path, redirection
):
    program = """
import time
from hpcweno.parallel import world
from hpcweno.run import progress
progress._FIRST_LINE_SECONDS = 0
if world().is_root:
    display = progress.progress_for_stdout()
    for done in (0, 0.5):
        display.show(done, "half way")
    display.close()
"""
    command = shlex.join([*launcher(2), "-c", program])
    tmux("new-session", "-d", f"{command} {redirection}; echo ended; sleep 60")
    screen_when(tmux, lambda rows: "ended" in rows)
    assert re.fullmatch(rb" 50%  half way, 0:00:\d\d left\n", (tmp_path / "log").read_bytes())
