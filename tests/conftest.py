import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from hpcweno import kernels


@pytest.fixture(scope="session")
def published_weights():
    path = os.environ.get("HPCWENO_PUBLISHED_WEIGHTS")
    if not path:
        pytest.skip("HPCWENO_PUBLISHED_WEIGHTS does not name the authors' network")
    return Path(path).resolve(strict=True)


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's results, which are not ours to ship."""
    path = os.environ.get("HPCWENO_REFERENCE")
    if not path:
        pytest.skip("HPCWENO_REFERENCE does not name the folder of other people's results")
    return Path(path).resolve(strict=True)


@pytest.fixture(params=kernels.available_paths())
def vector_path(request, monkeypatch):
    monkeypatch.setenv("HPCWENO_SIMD", request.param)
    return request.param


@pytest.fixture(scope="session")
def launcher():
    """The command that starts Python on some ranks, with the mpirun of this environment."""
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def command(ranks):
        if ranks == 1:
            return [sys.executable]
        mpirun = shutil.which("mpirun", path=places)
        assert mpirun, "the tests need an MPI library: pip install mpich"
        return [mpirun, "-n", str(ranks), sys.executable]

    return command


@pytest.fixture
def python(launcher, tmp_path):
    """Run Python on some ranks. A time-out kills the launcher, and its ranks with it."""

    def run(*arguments, ranks=1, cwd=tmp_path, env=None, timeout=120):
        command = [*launcher(ranks), *map(str, arguments)]
        with subprocess.Popen(
            command,
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=timeout)
            except BaseException:
                os.killpg(process.pid, signal.SIGKILL)
                raise
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    return run


@pytest.fixture
def cli(python):
    return lambda *arguments, **options: python("-m", "hpcweno", *arguments, **options)
