"""Builds the one kernel source for each vector path, in double and in single precision."""

import os
import shlex
import subprocess
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("hpcweno/kernels")
GENERATED = Path("build/cython")

# Fast math regroups sums and removes the checks for NaN. It is the default of Intel's compiler, and
# may stand in CFLAGS, which come before these. Turning it off resets some flags, so it goes first.
# The vectors are explicit; the compiler's own vectoriser could only add remainder loops that round
# differently.
FLAGS = [
    "-O3",
    "-fno-fast-math",
    "-g0",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-tree-vectorize",
    "-ffp-contract=fast",
    "-fno-wrapv",
]
# CFLAGS reach the linker too, which for fast math adds code that makes the whole process flush
# denormal numbers to zero. Each of these undoes one way of asking for that.
LINK_FLAGS = ["-O3", "-fno-fast-math", "-fno-unsafe-math-optimizations"]
# GCC orders instructions before it allots registers only if asked, and then spills less.
# Left to itself, it also gives each row of a loop a pointer, and runs out of registers.
GCC_FLAGS = ["-fschedule-insns", "-fsched-pressure", "-fno-ivopts"]
# Either makes every literal a float: GCC's way, and clang's.
FLOAT_LITERALS = [["-fsingle-precision-constant"], ["-Xclang", "-cl-single-precision-constant"]]
X86 = sysconfig.get_platform().endswith("x86_64")
# The generic tuning is for processors without wide vectors. This one suits AMD's as well.
TUNING = ["-mtune=icelake-server"]
FMA = ["-mfma", "-mpopcnt"] if X86 else []

# For each path, the doubles in a vector and the instructions it may use.
PATHS: dict[str, tuple[int, list[str]]] = {"baseline": (2, [])}
# For builds that are only tried out: the baseline alone takes a third of the time.
if X86 and not os.environ.get("HPCWENO_BUILD_BASELINE_ONLY"):
    PATHS["avx2"] = (4, ["-mavx2", *FMA])
    PATHS["avx512"] = (8, ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", *FMA])
if os.environ.get("HPCWENO_BUILD_SCALAR"):
    PATHS["scalar"] = (1, FMA)  # only to measure what the vectors gain


def accepted(flags: list[str]) -> list[str]:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    trial = [*compiler, "-Werror", *flags, "-fsyntax-only", "-x", "c", os.devnull]
    try:
        return flags if subprocess.run(trial, capture_output=True).returncode == 0 else []
    except OSError:
        return []  # setuptools will say that the compiler is missing


def list_reconstructions() -> None:
    """Write an include for each file in reconstructions/ that scheme.pxi does not name itself."""
    named = (KERNELS / "scheme.pxi").read_text(encoding="utf-8")
    files = sorted(KERNELS.glob("reconstructions/[!.]*.pxi"))
    lines = [f'include "reconstructions/{file.name}"\n' for file in files]
    text = "".join(line for line in lines if line not in named)
    listing = GENERATED / "all_reconstructions.pxi"
    # Cython goes by the times of files, so an unchanged list must keep its own.
    if not listing.exists() or listing.read_text() != text:
        GENERATED.mkdir(parents=True, exist_ok=True)
        listing.write_text(text)


def kernel_module(path: str, *, is_single: bool) -> Extension:
    doubles, instructions = PATHS[path]
    name, source = (f"{path}_single", "single.pyx") if is_single else (path, "core.pyx")
    sizes = {"SINGLE": int(is_single), "LANES": 2 * doubles if is_single else doubles}
    module: Extension = cythonize(
        [Extension(f"hpcweno.kernels._{name}", [str(KERNELS / source)])],
        build_dir=str(GENERATED / name),
        include_path=[str(KERNELS), str(GENERATED)],
        compile_time_env=sizes | {"SINGLES": 2 * doubles if doubles > 1 else 1},
        quiet=True,
    )[0]
    # Set afterwards: cythonize would carry one path's flags over to the next.
    module.extra_compile_args = [*FLAGS, *accepted(GCC_FLAGS), *instructions]
    if instructions:
        module.extra_compile_args += accepted(TUNING)
    if is_single:
        module.extra_compile_args += accepted(FLOAT_LITERALS[0]) or FLOAT_LITERALS[1]
    module.define_macros = [(macro, str(value)) for macro, value in sizes.items()]
    module.extra_link_args = LINK_FLAGS
    module.include_dirs = [str(KERNELS / "lanes")]
    module.depends = [str(KERNELS / "lanes/lanes.h")]
    return module


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


list_reconstructions()
modules = [kernel_module(path, is_single=False) for path in PATHS]
modules += [kernel_module(path, is_single=True) for path in PATHS if path != "scalar"]
setup(ext_modules=modules, options={"build_ext": {"parallel": min(len(modules), cores())}})
