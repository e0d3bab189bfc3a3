# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, cpow=True
"""The kernels in double precision, and all that needs no other. Each vector path has a build."""

from libc.float cimport DBL_MIN
from libc.math cimport M_1_PI

include "scheme.pxi"

include "fluxes/euler_tecno.pxi"
include "lanes/functions.pxi"
include "lanes/program.pxi"
include "sweep/exchange.pxi"


def processor_paths():
    """The vector paths beyond the baseline that this processor can run, slowest first."""
    runs = {"avx2": cpu_has_avx2(), "avx512": cpu_has_avx512()}
    return [path for path in runs if runs[path]]
