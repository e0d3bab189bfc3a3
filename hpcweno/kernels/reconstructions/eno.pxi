# ENO and minmod, which have the sign property by Fjordholm, Mishra and Tadmor's theorem.

cdef inline lanes by_size(
    lanes left, lanes right, lanes if_left, lanes if_right, real tie
) noexcept nogil:
    """Choose by the smaller of two differences. A near tie takes the mean."""
    cdef lanes a = magnitude(left), b = magnitude(right)
    cdef lanes chosen = pick(less(a, b), if_left, if_right)
    if not tie:
        return chosen
    return pick(less(tie * (a + b), magnitude(a - b)), chosen, 0.5 * (if_left + if_right))


cdef inline lanes smoother(lanes left, lanes right, real tie) noexcept nogil:
    return by_size(left, right, left, right, tie)


cdef inline lanes eno3_offset(const lanes* d, real side, real tie) noexcept nogil:
    """Newton's interpolant half a cell to one side (±1); d are the four differences around."""
    cdef lanes centred = d[2] - d[1]
    cdef lanes from_left = (
        0.5 * side * d[1] + (0.125 + 0.25 * side) * smoother(d[1] - d[0], centred, tie)
    )
    cdef lanes from_right = (
        0.5 * side * d[2] + (0.125 - 0.25 * side) * smoother(centred, d[3] - d[2], tie)
    )
    return by_size(d[1], d[2], from_left, from_right, tie)


cdef inline void eno3_jumps(
    Stencils* stencils, int size, Details* details, real tie
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef int i, cell
    for i in range(0, size, LANES):
        for cell in range(SPAN - 1):
            d[cell] = difference(stencils, cell, i)
        finish_offsets(stencils, i, eno3_offset(d, 1, tie), eno3_offset(&d[1], -1, tie), details)


cdef class Eno2(Reconstruction):
    """Linear, with the smaller of a cell's two slopes; or with their minmod."""

    cdef bint use_minmod

    def __init__(self, bint use_minmod):
        self.use_minmod = use_minmod

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        cdef lanes before, delta, after, left, right
        cdef int i
        for i in range(0, size, LANES):
            before = difference(stencils, LEFT - 1, i)
            delta = difference(stencils, LEFT, i)
            after = difference(stencils, RIGHT, i)
            if self.use_minmod:
                left = minmod(before, delta)
                right = minmod(delta, after)
            else:
                left = smoother(before, delta, self.tie)
                right = smoother(delta, after, self.tie)
            finish_offsets(stencils, i, 0.5 * left, -0.5 * right, details)


cdef class Eno3(Reconstruction):
    """Quadratic interpolation of point values on the smoothest of three stencils."""

    def __cinit__(self):
        self.ghosts = 3

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        # As a constant, no tie leaves the published rule with its own machine code, and bits.
        if self.tie:
            eno3_jumps(stencils, size, details, self.tie)
        else:
            eno3_jumps(stencils, size, details, 0)
