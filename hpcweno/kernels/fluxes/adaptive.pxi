# The parts of the adaptive flux F = C + s D - μ ΔU that all laws share. docs/method.md derives it.
#
# C = f(i, i+1) + Σ w(a, b) [f(i, i+1) - f(a, b)] over the wider pairs of cells that span a face.
# A pair's weight and weighted flux are computed once, and kept at the first face that it spans.

cdef enum:
    SMOOTHNESS = CELL_QUANTITIES - 3  # + axis: θ, from 1 in smooth flow to 0 at a strong jump

cdef const double ROUND_OFF = 1e-13  # an entropy gain this small needs no credit
# Where θ = 0, these shares turn to upwinding: of the central flux, and of a sign-preserving jump.
cdef const double UPWINDING = 0.75
cdef const double FIRST_ORDER = 0.5


cdef struct Weights:
    # Of the pairs that span a face: two that skip one cell, and three that skip two.
    lanes left
    lanes right
    lanes far_left
    lanes middle
    lanes far_right


cdef inline lanes falling(lanes value, double start, double end) noexcept nogil:
    """1 up to `start`, 0 from `end`, and linear between."""
    return clamped(1 - (value - start) * (1 / (end - start)), splat(0), splat(1))


cdef inline lanes smoothness_between(const Faces* faces, int cell, int i) noexcept nogil:
    cdef int theta = SMOOTHNESS + faces.axis
    return smaller(get(faces.cell[cell], theta, i), get(faces.cell[cell + 1], theta, i))


cdef inline lanes weight_skipping_one(const Faces* faces, int i, bint sixth_order) noexcept nogil:
    cdef lanes weight = rounded((1.0 / 6) * get(faces.cell[RIGHT], SMOOTHNESS + faces.axis, i))
    if sixth_order:
        weight += (1.0 / 15) * (
            smoothness_between(faces, LEFT, i) + smoothness_between(faces, RIGHT, i)
        )
    return weight


cdef inline lanes weight_skipping_two(const Faces* faces, int i) noexcept nogil:
    return (-1.0 / 30) * smoothness_between(faces, RIGHT, i)


cdef inline lanes sum_over_pairs(
    const Faces* faces, int one, int two, int i, bint sixth_order
) noexcept nogil:
    """Add a quantity over the pairs that span a face; `one` and `two` say where they keep it."""
    cdef lanes total = get(faces.before, one, i) + get(faces.here, one, i)
    if sixth_order:
        total += (get(faces.earlier, two, i) + get(faces.here, two, i)) + get(faces.before, two, i)
    return total


cdef inline lanes central_flux(
    const Faces* faces, int component, int i, lanes two_point, bint sixth_order
) noexcept nogil:
    return (
        (1 + sum_over_pairs(faces, WEIGHT_ONE, WEIGHT_TWO, i, sixth_order)) * two_point
        - sum_over_pairs(faces, SKIP_ONE + component, SKIP_TWO + component, i, sixth_order)
    )


cdef inline Weights weights_at(const Faces* faces, int i) noexcept nogil:
    return Weights(
        get(faces.before, WEIGHT_ONE, i),
        get(faces.here, WEIGHT_ONE, i),
        get(faces.earlier, WEIGHT_TWO, i),
        get(faces.before, WEIGHT_TWO, i),
        get(faces.here, WEIGHT_TWO, i),
    )


cdef inline lanes central_offset(const lanes* d, Weights w) noexcept nogil:
    """2 z_c - z_left - z_right, where z_c is C for the mean of a wave whose differences are d."""
    return (
        (rounded(w.far_left * d[0]) + (w.left + w.middle + w.far_left) * d[1])
        - (rounded(w.far_right * d[4]) + (w.right + w.middle + w.far_right) * d[3])
    )


cdef inline lanes mp5_strength(
    const lanes* d, Weights w, lanes speed, lanes viscosity, lanes slack
) noexcept nogil:
    """J = Λ (z⁺ - z⁻) + 2λ (z_c - (z⁺ + z⁻)/2)."""
    cdef Offsets offset = mp5_offsets(d, slack)
    return rounded(viscosity * (d[2] - (offset.left + offset.right))) + speed * (
        central_offset(d, w) - (offset.left - offset.right)
    )


cdef inline lanes upwind_mp5_strength(const lanes* d, Weights w, lanes speed) noexcept nogil:
    """With Λ = |λ|, the value from downwind cancels: J = 2λ (z_c - z_upwind)."""
    cdef lanes offset = upwind_mp5_offset(d, less(0, speed))
    return rounded(magnitude(speed) * (d[2] - 2 * offset)) + speed * central_offset(d, w)


cdef inline lanes blended_jump(const Stencils* stencils, int i, lanes share) noexcept nogil:
    """A sign-preserving jump, with a share of first order."""
    cdef lanes jump = load(&stencils.jump[i])
    return jump + share * (load(&stencils.d[LEFT][i]) - jump)


cdef inline lanes overdraft(const Faces* faces, int i) noexcept nogil:
    """The entropy that D would gain, beyond half of what it loses at each neighbouring face."""
    cdef lanes credit = get(faces.here, ENTROPY_NOISE, i) + 0.5 * (
        larger(get(faces.before, ENTROPY_LOSS, i), 0) + larger(get(faces.after, ENTROPY_LOSS, i), 0)
    )
    return -get(faces.here, ENTROPY_LOSS, i) - credit
