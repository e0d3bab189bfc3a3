# Suresh and Huynh's monotonicity-preserving reconstruction of fifth order (1997).

cdef const real MP5_ALPHA = 2


cdef struct Mp5Choice:
    # Of a face value's offset from its cell.
    lanes linear
    lanes lowest
    lanes highest


cdef inline lanes limited_curvature(lanes before, lanes delta, lanes after) noexcept nogil:
    """minmod(4a - b, 4b - a, a, b) of the two second differences around a difference."""
    cdef lanes low = smaller(delta - before, after - delta)
    cdef lanes high = larger(delta - before, after - delta)
    return larger(smaller(low, 4 * low - high), smaller(larger(high, 4 * high - low), 0))


cdef inline Mp5Choice mp5_choice(
    lanes far, lanes behind, lanes delta, lanes beyond, lanes curvature, lanes slack
) noexcept nogil:
    """The differences are counted towards the face; `curvature` is the limited one at the face."""
    cdef lanes linear = (
        rounded((24.0 / 60) * delta) + (11.0 / 60) * behind - (3.0 / 60) * beyond - (2.0 / 60) * far
    )
    cdef lanes upper_limit = MP5_ALPHA * behind
    cdef lanes median = 0.5 * (delta - curvature)
    cdef lanes curved = 0.5 * behind + rounded((4.0 / 3) * limited_curvature(far, behind, delta))
    return Mp5Choice(
        linear,
        smaller(larger(smaller(delta, median), smaller(upper_limit, curved)), -slack),
        larger(smaller(larger(delta, median), larger(upper_limit, curved)), slack),
    )


cdef inline Offsets mp5_offsets(const lanes* d, lanes slack) noexcept nogil:
    cdef lanes curvature = limited_curvature(d[1], d[2], d[3])
    cdef Mp5Choice left = mp5_choice(d[0], d[1], d[2], d[3], curvature, slack)
    cdef Mp5Choice right = mp5_choice(d[4], d[3], d[2], d[1], -curvature, slack)
    return Offsets(
        clamped(left.linear, left.lowest, left.highest),
        clamped(right.linear, right.lowest, right.highest),
    )


@cython.final
cdef class Mp5(Upwinded):
    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        apply_rule(mp5_offsets, stencils, size, details)

    cdef void fluxes(self, Law law, const Faces* faces, int start, int size) noexcept nogil:
        fluxes_with_rule(mp5_offsets, law, faces, start, size)
