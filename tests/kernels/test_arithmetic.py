"""Kernels that were compiled with unsafe arithmetic refuse to run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from running import assert_refused

import hpcweno
from hpcweno import kernels

KERNELS = Path(__file__).parents[2] / "hpcweno/kernels"


@pytest.fixture(scope="module")
def c_source(tmp_path_factory):
    """No more of the kernels than their check needs, which compiles in a second."""
    source = tmp_path_factory.mktemp("cython") / "_baseline.pyx"
    scheme = (KERNELS / "scheme.pxi").read_text()
    whole = (KERNELS / "core.pyx").read_text().replace('include "scheme.pxi"', scheme)
    source.write_text(re.sub(r'(?m)^include "(?!lanes/lanes).*', "", whole))
    options = [
        "-I",
        KERNELS,
        "-ELANES=2,SINGLES=4,SINGLE=0",
        "--module-name=hpcweno.kernels._baseline",
    ]
    subprocess.run([sys.executable, "-m", "cython", *options, source], check=True, timeout=120)
    return source.with_suffix(".c")


@pytest.fixture
def install(c_source, tmp_path):
    """Put a copy of the package in the folder of `cli`, with kernels built with some flags."""

    def build(*flags):
        unbuilt = shutil.ignore_patterns("*.so")
        shutil.copytree(Path(hpcweno.__file__).parent, tmp_path / "hpcweno", ignore=unbuilt)
        includes = [f"-I{KERNELS / 'lanes'}", f"-I{sysconfig.get_path('include')}"]
        compiler = [
            *shlex.split(os.environ.get("CC", "cc")),
            "-shared",
            "-fPIC",
            "-DLANES=2",
            "-DSINGLE=0",
        ]
        target = tmp_path / "hpcweno/kernels/_baseline.so"
        subprocess.run([*compiler, "-O2", *flags, *includes, c_source, "-o", target], check=True)

    return build


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "symptom"),
    [
        ("-ffast-math", "2^x for x = -2.25 gives 0.25"),
        ("-ffinite-math-only", "isnan(x) for x = nan gives False"),
        ("-fassociative-math -fno-signed-zeros -fno-trapping-math", "(x + 2^53) - 2^53"),
        ("-freciprocal-math", "x / 3"),
    ],
)
def test_an_unsafe_build_refuses_to_run_and_says_why(install, cli, tmp_path, flags, symptom):
    install(*flags.split())
    assert_refused(cli("run", "sod"), 2, "unsafe arithmetic", symptom, "CFLAGS")
    assert not (tmp_path / "output").exists()


def test_a_safe_build_of_the_same_source_is_accepted(install, cli):
    install("-ffp-contract=fast")
    result = cli("info")
    assert result.returncode == 0, result.stderr
    assert "baseline" in result.stdout


def test_loading_the_kernels_leaves_the_process_its_denormal_numbers(vector_path):
    assert kernels.core.padded_length(1) >= 1
    assert (sys.float_info.min / 2).hex() == "0x0.8000000000000p-1022"
