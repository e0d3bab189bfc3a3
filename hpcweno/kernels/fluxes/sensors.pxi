# Where a gas has shocks, strong jumps and settled edges.
#
# For each axis a cell has its SMOOTHNESS θ, and its COMPRESSION: the ratio of the pressures of
# its two neighbours if they approach each other.

cdef const real NO_COMPRESSION = 2  # any smaller ratio counts as this

# θ falls from 1 to 0 between these values: of max / min over the cell and its two neighbours,
cdef const real MILD_DENSITY = 3
cdef const real WILD_DENSITY = 12
cdef const real MILD_PRESSURE = 2
cdef const real WILD_PRESSURE = 7
# and of the speed at which the neighbours part, over the largest sqrt(p / ρ).
cdef const real MILD_PARTING = 0.5
cdef const real WILD_PARTING = 3


cdef struct Range:
    lanes low
    lanes high


cdef inline lanes compression(
    lanes pressure_before, lanes pressure_after, mask approaching
) noexcept nogil:
    cdef lanes low = smaller(pressure_before, pressure_after)
    cdef lanes high = larger(pressure_before, pressure_after)
    cdef mask strong = approaching & less(NO_COMPRESSION * low, high)
    return pick(strong, high / low, NO_COMPRESSION) if anywhere(strong) else splat(NO_COMPRESSION)


cdef inline Range range_of(
    const real* before, const real* cells, const real* after, int quantity, int i
) noexcept nogil:
    cdef lanes a = get(before, quantity, i), b = get(cells, quantity, i)
    cdef lanes c = get(after, quantity, i)
    return Range(smaller(smaller(a, c), b), larger(larger(a, c), b))


cdef inline Range wider(Range a, Range b) noexcept nogil:
    """The one whose ends have the larger ratio."""
    cdef mask first = less(b.high * a.low, a.high * b.low)
    return Range(pick(first, a.low, b.low), pick(first, a.high, b.high))


cdef inline void sense_gas(
    bint mixed, const real* before, real* cells, const real* after, int axis, int size
) noexcept nogil:
    cdef Range density, pressure
    cdef lanes parting, hottest, smoothness, squeeze
    cdef mask rough
    cdef int i
    for i in range(0, size, LANES):
        density = range_of(before, cells, after, MASS, i)
        if mixed:
            density = wider(density, range_of(before, cells, after, MOLES, i))
        pressure = range_of(before, cells, after, PRESSURE, i)
        hottest = range_of(before, cells, after, flow_work_row(mixed), i).high
        parting = rise(before, after, VELOCITY + axis, i)
        rough = (
            less(MILD_DENSITY * density.low, density.high)
            | less(MILD_PRESSURE * pressure.low, pressure.high)
            | less(MILD_PARTING * MILD_PARTING * hottest, parting * magnitude(parting))
        )
        smoothness, squeeze = splat(1), splat(NO_COMPRESSION)
        if anywhere(rough):
            smoothness = pick(rough, smaller(
                smaller(
                    falling(density.high / density.low, MILD_DENSITY, WILD_DENSITY),
                    falling(pressure.high / pressure.low, MILD_PRESSURE, WILD_PRESSURE),
                ),
                falling(parting / root(hottest), MILD_PARTING, WILD_PARTING),
            ), 1)
            squeeze = compression(
                get(before, PRESSURE, i), get(after, PRESSURE, i), less(parting, 0)
            )
        put(cells, SMOOTHNESS + axis, i, smoothness)
        put(cells, COMPRESSION + axis, i, squeeze)


cdef void sense_gas_across(
    Gas gas, Line line, Py_ssize_t step, int axis, real* cells
) noexcept nogil:
    cdef Cell before, after
    cdef mask approaching
    cdef int i
    for i in range(0, line.size, LANES):
        before = read_cell(3, is_mixed(gas), gas, &line.state[i - step], line.stride)
        after = read_cell(3, is_mixed(gas), gas, &line.state[i + step], line.stride)
        if axis == 1:
            approaching = less(after.velocity[1], before.velocity[1])
        else:
            approaching = less(after.velocity[2], before.velocity[2])
        put(cells, COMPRESSION + axis, i, compression(before.pressure, after.pressure, approaching))


cdef Interval range_of_pressure(Gas gas, Line line) noexcept nogil:
    cdef lanes pressure, low = splat(INFINITY), high = splat(0)
    cdef mask counted
    cdef int i
    for i in range(0, line.size, LANES):
        counted = within(i, 0, line.size)
        pressure = read_cell(3, is_mixed(gas), gas, &line.state[i], line.stride).pressure
        low = smaller(pick(counted, pressure, INFINITY), low)
        high = larger(pick(counted, pressure, 0), high)
    return Interval(-largest_lane(-low), largest_lane(high))


cdef inline bint may_compress(Interval before, Interval after) noexcept nogil:
    """Whether a cell whose neighbours have pressures in these ranges can have a compression."""
    return NO_COMPRESSION * before.low < after.high or NO_COMPRESSION * after.low < before.high


cdef inline lanes compression_across(const Faces* faces, Axes axes, int i) noexcept nogil:
    """The strongest compression along a face: a carbuncle grows through faces along a shock."""
    cdef Vector left = get_vector(faces.cell[LEFT], COMPRESSION, axes, i)
    cdef Vector right = get_vector(faces.cell[RIGHT], COMPRESSION, axes, i)
    cdef lanes first = larger(left.first, right.first)
    return larger(first, larger(left.second, right.second)) if axes.dimensions == 3 else first


cdef inline lanes shock_sensor(const Faces* faces, Axes axes, int i) noexcept nogil:
    """The share φ of first-order Rusanov dissipation: 0 to 1 for a pressure ratio of 2 to 5."""
    cdef lanes lowest = splat(INFINITY), highest = splat(0)
    cdef int cell, normal = VELOCITY + axes.normal
    for cell in range(LEFT - 1, RIGHT + 2):
        lowest = smaller(lowest, get(faces.cell[cell], PRESSURE, i))
        highest = larger(highest, get(faces.cell[cell], PRESSURE, i))
    cdef mask approaching = less(
        get(faces.cell[RIGHT + 1], normal, i), get(faces.cell[LEFT - 1], normal, i)
    )
    cdef lanes ratio = larger(
        pick(approaching, highest / lowest, 0), compression_across(faces, axes, i)
    )
    return larger(smaller((ratio - 2) * (1.0 / 3), 1), 0)


# Where, under gravity, light gas rests on heavy gas with a sharp edge.
#
# Wide pairs across such an edge overshoot, and upwinding mixes the two gases by the size of every
# ripple. Either feeds convection from noise. So a settled edge gets two-point fluxes, and no
# upwinding. Once it has moved far enough to overshoot, it is carried like any other contact.

# A cell is an edge from these values of the kink in its stability, over the sum of both sides'.
cdef const real MILD_KINK = 0.3
cdef const real SHARP_KINK = 0.6
cdef const real OVERSHOOT = 0.02  # likewise, of an unstable side. At twice this, none is settled
cdef const real STIRRING = 10  # a speed √β u hides kinks this many times its size
cdef const real LEVEL = 1e-12  # a smaller β Φ is round-off, and has no direction


cdef inline mask climbs(const real* lower, const real* upper, int axis, int i) noexcept nogil:
    cdef lanes climb = magnitude(get(lower, POTENTIAL_RISE + axis, i))
    return less(LEVEL, mean(lower, upper, BETA, i) * climb)


cdef inline lanes stability(
    bint mixed, Gas gas, const real* lower, const real* upper, int axis, int i
) noexcept nogil:
    """By how much the buoyancy rises with the height, between a cell and the next."""
    cdef lanes thickening = rise(lower, upper, LOG_DENSITY, i)
    cdef lanes cooling = rise(lower, upper, LOG_BETA, i), change
    if mixed:
        change = buoyancy(
            heats_with(mean(lower, upper, MOLAR_CAPACITY, i)), thickening, cooling
        ) - logarithm(get(upper, MOLAR_MASS, i) / get(lower, MOLAR_MASS, i))
    else:
        change = buoyancy(heats_of(gas), thickening, cooling)
    return pick(less(0, get(lower, POTENTIAL_RISE + axis, i)), change, -change)


cdef void sense_layers(
    Gas gas, const real* before, real* cells, const real* after, int axis, int size
) noexcept nogil:
    if is_mixed(gas):
        sense_layers_of(True, gas, before, cells, after, axis, size)
    else:
        sense_layers_of(False, gas, before, cells, after, axis, size)


cdef inline void sense_layers_of(
    bint mixed, Gas gas, const real* before, real* cells, const real* after, int axis,
    int size,
) noexcept nogil:
    cdef lanes below, above, beta, kink, unstable, scale, speed, inverse, edge, settled
    cdef mask notable
    cdef int i
    for i in range(0, size, LANES):
        below = stability(mixed, gas, before, cells, axis, i)
        above, beta = stability(mixed, gas, cells, after, axis, i), inertia(mixed, cells, i)
        kink, unstable = magnitude(above - below), -smaller(above, below)
        scale = (magnitude(above) + magnitude(below)) + rounded(
            beta * magnitude(mean(before, cells, POTENTIAL_RISE + axis, i))
        )
        notable = (
            (less(MILD_KINK * scale, kink) | less(OVERSHOOT * scale, unstable))
            & climbs(before, cells, axis, i) & climbs(cells, after, axis, i)
        )
        edge, settled = splat(0), splat(1)
        if anywhere(notable):
            speed = magnitude(get(cells, VELOCITY + axis, i))
            inverse = 1 / (scale + STIRRING * root(beta) * speed)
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
    cdef const real* left = faces.cell[LEFT]
    cdef const real* right = faces.cell[RIGHT]
    cdef int edge = EDGE + faces.axis, settled = SETTLED + faces.axis
    return 1 - (
        larger(get(left, edge, i), get(right, edge, i))
        * smaller(get(left, settled, i), get(right, settled, i))
    )
