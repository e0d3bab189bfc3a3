# Suresh and Huynh's monotonicity-preserving reconstruction of fifth order (1997).
#
# It is written for the offset of a face's value from its cell's, in terms of the four differences
# around that cell, counted towards the face. The third of them lies across the face.

cdef const double MP5_ALPHA = 2


cdef inline lanes limited_curvature(lanes a, lanes b) noexcept nogil:
    """minmod(4a - b, 4b - a, a, b), which is zero unless the two are within a factor of four."""
    cdef lanes low = smaller(a, b), high = larger(a, b)
    return larger(smaller(low, 4 * low - high), smaller(larger(high, 4 * high - low), 0))


cdef inline lanes mp5_offset(lanes far, lanes behind, lanes delta, lanes beyond) noexcept nogil:
    cdef lanes offset = (1.0 / 60) * (((24 * delta + 11 * behind) - 3 * beyond) - 2 * far)
    cdef lanes upper_limit = MP5_ALPHA * behind
    # Within this range the bounds below change no bit, so a whole vector may skip them.
    cdef lanes monotone = minmod(delta, upper_limit)
    if not anywhere(less(offset, smaller(monotone, 0)) | less(larger(monotone, 0), offset)):
        return offset

    cdef lanes curvature = delta - behind
    cdef lanes median = 0.5 * (delta - limited_curvature(curvature, beyond - delta))
    cdef lanes curved = 0.5 * behind + rounded(
        (4.0 / 3) * limited_curvature(curvature, behind - far)
    )
    return clamped(
        offset,
        smaller(larger(smaller(delta, median), smaller(upper_limit, curved)), 0),
        larger(smaller(larger(delta, median), larger(upper_limit, curved)), 0),
    )


@cython.final
cdef class Mp5(Reconstruction):
    """It lacks the sign property, and so needs the adaptive flux."""

    def __cinit__(self):
        self.ghosts = 3

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        cdef lanes d[SPAN - 1]
        cdef lanes from_left, from_right
        cdef int i, cell
        for i in range(0, size, LANES):
            for cell in range(SPAN - 1):
                d[cell] = difference(stencils, cell, i)
            from_left = mp5_offset(d[0], d[1], d[2], d[3])
            from_right = mp5_offset(d[4], d[3], d[2], d[1])
            store(&stencils.jump[i], d[2] - (from_left + from_right))
            if details != NULL:
                store(&details.minus[i], load(&stencils.z[LEFT][i]) + from_left)
