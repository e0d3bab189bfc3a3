# Where a gas has shocks and strong jumps.
#
# For each axis a cell has its SMOOTHNESS θ, and its COMPRESSION: the ratio of the pressures of
# its two neighbours if they approach each other. A ratio up to two counts as no jump at all.

# θ falls from 1 to 0 between these values of max / min over three cells.
cdef const double MILD_DENSITY = 2
cdef const double WILD_DENSITY = 7
cdef const double MILD_PRESSURE = 2
cdef const double WILD_PRESSURE = 7


cdef inline lanes compression(
    lanes pressure_before, lanes pressure_after, mask approaching
) noexcept nogil:
    cdef lanes low = smaller(pressure_before, pressure_after)
    cdef lanes high = larger(pressure_before, pressure_after)
    cdef mask strong = approaching & less(2 * low, high)
    return pick(strong, high / low, 2) if anywhere(strong) else splat(2)


cdef inline Fraction largest_ratio(
    const double* before, const double* cells, const double* after, int quantity, int i
) noexcept nogil:
    cdef lanes a = get(before, quantity, i), b = get(cells, quantity, i)
    cdef lanes c = get(after, quantity, i)
    return Fraction(larger(larger(a, c), b), smaller(smaller(a, c), b))


cdef void sense_gas(
    const double* before, double* cells, const double* after, int axis, int size
) noexcept nogil:
    cdef Fraction density, pressure
    cdef lanes smoothness
    cdef int i
    for i in range(0, size, LANES):
        density = largest_ratio(before, cells, after, MASS, i)
        pressure = largest_ratio(before, cells, after, PRESSURE, i)
        smoothness = smaller(
            falling(density.numerator / density.denominator, MILD_DENSITY, WILD_DENSITY),
            falling(pressure.numerator / pressure.denominator, MILD_PRESSURE, WILD_PRESSURE),
        )
        put(cells, SMOOTHNESS + axis, i, smoothness)
        put(cells, COMPRESSION + axis, i, compression(
            get(before, PRESSURE, i),
            get(after, PRESSURE, i),
            less(get(after, VELOCITY + axis, i), get(before, VELOCITY + axis, i)),
        ))


cdef void sense_gas_across(
    Gas gas, Line line, Py_ssize_t step, int axis, double* cells
) noexcept nogil:
    cdef Cell before, after
    cdef mask approaching
    cdef int i
    for i in range(0, line.size, LANES):
        before = read_cell(3, gas, &line.state[i - step], line.stride)
        after = read_cell(3, gas, &line.state[i + step], line.stride)
        if axis == 1:
            approaching = less(after.velocity[1], before.velocity[1])
        else:
            approaching = less(after.velocity[2], before.velocity[2])
        put(cells, COMPRESSION + axis, i, compression(before.pressure, after.pressure, approaching))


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
