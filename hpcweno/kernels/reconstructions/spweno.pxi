# Sign-preserving WENO with perturbations (C1, C2) from a formula: SP-WENO (Fjordholm and Ray) and
# SP-WENOc (Ray).

cdef inline lanes bounded_ratio(lanes ratio) noexcept nogil:
    return larger(smaller(ratio, LARGEST_RATIO), -LARGEST_RATIO)


cdef inline lanes spweno_perturbation(
    lanes theta, lanes other, lanes correction, real tie
) noexcept nogil:
    """C1 from (θ⁺, θ⁻), or C2 from (θ⁻, θ⁺). `correction` is SP-WENOc's G."""
    cdef lanes p = theta - 1, psi = (other - 1) / p
    cdef lanes curved = (1 + psi) / (8 + 8 * psi * psi) + 0.25 * correction / p
    cdef real equal = max(tie, 1e-13)
    curved = pick(less(magnitude(psi + 1), equal), 0, larger(smaller(curved, 0.125), -0.375))
    cdef lanes pinned = pick(less(1 + tie, magnitude(theta)), splat(0.125), -0.375)
    return pick(less(magnitude(p), equal), -0.375, pick(less(psi, -tie), curved, pinned))


cdef class SpWeno(Reconstruction):
    cdef bint corrected

    def __init__(self, bint corrected):
        self.corrected = corrected

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        cdef lanes delta, plus, minus, level, relative
        cdef lanes correction = splat(0)
        cdef int i
        for i in range(0, size, LANES):
            delta = difference(stencils, LEFT, i)
            plus = bounded_ratio(difference(stencils, LEFT - 1, i) / delta)
            minus = bounded_ratio(difference(stencils, RIGHT, i) / delta)
            if self.corrected:
                level = (
                    magnitude(load(&stencils.z[LEFT][i])) + magnitude(load(&stencils.z[RIGHT][i]))
                )
                relative = magnitude(delta) / larger(0.5 * level, 1)
                correction = relative * relative * relative
            finish_weno(
                stencils,
                i,
                0.125 - spweno_perturbation(plus, minus, correction, self.tie),
                0.125 - spweno_perturbation(minus, plus, correction, self.tie),
                details,
            )
