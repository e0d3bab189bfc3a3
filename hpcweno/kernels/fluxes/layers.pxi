# Where, under gravity, light gas rests on heavy gas with a sharp edge.
#
# Wide pairs across such an edge overshoot, and upwinding mixes the two gases by the size of every
# ripple. Either feeds convection from noise. So a settled edge gets two-point fluxes, and no
# upwinding. Once it has moved far enough to overshoot, it is carried like any other contact.

# A cell is an edge from these values of the kink in its stability, over the sum of both sides'.
cdef const double MILD_KINK = 0.3
cdef const double SHARP_KINK = 0.6
cdef const double OVERSHOOT = 0.02  # likewise, of an unstable side. At twice this, none is settled
cdef const double STIRRING = 10  # a speed √β u hides kinks this many times its size
cdef const double LEVEL = 1e-12  # a smaller β Φ is round-off, and has no direction


cdef inline mask climbs(const double* lower, const double* upper, int axis, int i) noexcept nogil:
    cdef lanes climb = magnitude(get(lower, POTENTIAL_RISE + axis, i))
    return less(LEVEL, mean(lower, upper, BETA, i) * climb)


cdef inline lanes stability(
    Gas gas, const double* lower, const double* upper, int axis, int i
) noexcept nogil:
    """By how much ln(p^(1/γ) / ρ) rises with the height, between a cell and the next."""
    cdef lanes change = sum_of_products(
        splat(gas.inverse_gamma - 1), rise(lower, upper, LOG_DENSITY, i),
        splat(-gas.inverse_gamma), rise(lower, upper, LOG_BETA, i),
    )
    return pick(less(0, get(lower, POTENTIAL_RISE + axis, i)), change, -change)


cdef void sense_layers(
    Gas gas, const double* before, double* cells, const double* after, int axis, int size
) noexcept nogil:
    cdef lanes below, above, kink, unstable, scale, inverse, edge, settled
    cdef mask notable
    cdef int i
    for i in range(0, size, LANES):
        below, above = stability(gas, before, cells, axis, i), stability(gas, cells, after, axis, i)
        kink, unstable = magnitude(above - below), -smaller(above, below)
        scale = (magnitude(above) + magnitude(below)) + rounded(
            get(cells, BETA, i) * magnitude(mean(before, cells, POTENTIAL_RISE + axis, i))
        )
        notable = (
            (less(MILD_KINK * scale, kink) | less(OVERSHOOT * scale, unstable))
            & climbs(before, cells, axis, i) & climbs(cells, after, axis, i)
        )
        edge, settled = splat(0), splat(1)
        if anywhere(notable):
            inverse = 1 / (scale + STIRRING * root(get(cells, BETA, i)) * magnitude(
                get(cells, VELOCITY + axis, i)
            ))
            settled = pick(notable, falling(unstable * inverse, OVERSHOOT, 2 * OVERSHOOT), 1)
            edge = pick(notable, settled * (1 - falling(kink * inverse, MILD_KINK, SHARP_KINK)), 0)
            put(cells, SMOOTHNESS + axis, i, pick(
                notable,
                smaller(get(cells, SMOOTHNESS + axis, i), 1 - edge),
                get(cells, SMOOTHNESS + axis, i),
            ))
        put(cells, EDGE + axis, i, edge)
        put(cells, SETTLED + axis, i, settled)


cdef inline lanes unsettled(const Faces* faces, int i) noexcept nogil:
    """The share of its upwinding that a contact keeps."""
    cdef const double* left = faces.cell[LEFT]
    cdef const double* right = faces.cell[RIGHT]
    cdef int edge = EDGE + faces.axis, settled = SETTLED + faces.axis
    return 1 - (
        larger(get(left, edge, i), get(right, edge, i))
        * smaller(get(left, settled, i), get(right, settled, i))
    )
