# All that is built in both precisions.

cimport cython
from cython.view cimport array
from libc.math cimport INFINITY, M_LN2, M_LOG2E, NAN, hypot, isnan, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy, memset

include "lanes/lanes.pxi"

include "reconstructions/base.pxi"
include "reconstructions/network.pxi"

include "sweep/geometry.pxi"
include "fluxes/rows.pxi"
include "bodies/cover.pxi"
include "fluxes/law.pxi"
include "fluxes/scalar.pxi"
include "fluxes/vectors.pxi"
include "fluxes/ideal_gas.pxi"
include "gases/mixture.pxi"
include "fluxes/euler.pxi"
include "fluxes/two_point.pxi"
include "fluxes/sensors.pxi"
include "fluxes/positivity.pxi"
include "fluxes/roe.pxi"
include "fluxes/rough.pxi"
include "fluxes/euler_adaptive.pxi"
include "gases/transport.pxi"
include "gases/limiter.pxi"

# setup.py writes this list of the other files in reconstructions/.
include "all_reconstructions.pxi"

include "terms/radial.pxi"
include "gases/diffusion.pxi"
include "terms/viscosity.pxi"
include "terms/tracers.pxi"
include "terms/gravity.pxi"

include "sweep/update.pxi"
include "gases/sinks.pxi"
include "sweep/block.pxi"
include "sweep/idle.pxi"
include "sweep/march.pxi"

include "bodies/tables.pxi"
include "bodies/slopes.pxi"
include "bodies/near_faces.pxi"
include "bodies/walls.pxi"
include "bodies/band.pxi"

include "sweep/sweep.pxi"


def probe_arithmetic(str operation, real x):
    """The result of one operation, as this build computes it.

    paths.py knows the answers. It passes x in, so that the compiler cannot work them out.
    """
    cdef float narrow[SINGLES]
    cdef lanes vector = splat(x)
    if operation == "isnan(x)":
        return isnan(x)
    if operation == "x < infinity":
        return anywhere(less(vector, INFINITY))
    if operation == "(x + 2^53) - 2^53":
        return largest_lane((vector + 9007199254740992.0) - 9007199254740992.0)
    if operation == "x / 3":
        return largest_lane(vector / splat(3))
    if operation == "sqrt(x)":
        return largest_lane(root(vector))
    if operation == "ln(x)":
        return largest_lane(logarithm(vector))
    if operation == "2^x":
        store_singles(narrow, power_of_two(splat_singles(x)))
        return narrow[0]
    raise ValueError(f"there is no probe of {operation}")
