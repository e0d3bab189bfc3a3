# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, cpow=True
"""The kernels. This one source is built once for each vector path."""

cimport cython
from libc.math cimport INFINITY, M_LN2, M_LOG2E, NAN, hypot, isnan, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

include "lanes/lanes.pxi"
include "lanes/elementary.pxi"
include "lanes/probes.pxi"

include "reconstructions/base.pxi"
include "reconstructions/eno.pxi"
include "reconstructions/spweno.pxi"
include "reconstructions/network.pxi"
include "reconstructions/vertices.pxi"
include "reconstructions/batches.pxi"
include "reconstructions/dspweno_values.pxi"
include "reconstructions/dspweno_jumps.pxi"
include "reconstructions/dspweno.pxi"
include "reconstructions/mp5.pxi"

include "fluxes/rows.pxi"
include "fluxes/law.pxi"
include "fluxes/adaptive.pxi"
include "fluxes/scalar.pxi"
include "fluxes/vectors.pxi"
include "fluxes/gas.pxi"
include "fluxes/two_point.pxi"
include "fluxes/sensors.pxi"
include "fluxes/layers.pxi"
include "fluxes/positivity.pxi"
include "fluxes/euler.pxi"
include "fluxes/euler_tecno.pxi"
include "fluxes/roe.pxi"
include "fluxes/wave_strengths.pxi"
include "fluxes/entropy_budget.pxi"
include "fluxes/euler_adaptive.pxi"

include "terms/viscosity.pxi"
include "terms/tracers.pxi"
include "terms/gravity.pxi"

include "sweep/copy.pxi"
include "sweep/faces.pxi"
include "sweep/update.pxi"
include "sweep/block.pxi"
include "sweep/march.pxi"
include "sweep/sweep.pxi"


def processor_paths():
    """The vector paths beyond the baseline that this processor can run, slowest first."""
    runs = {"avx2": cpu_has_avx2(), "avx512": cpu_has_avx512()}
    return [path for path in runs if runs[path]]
