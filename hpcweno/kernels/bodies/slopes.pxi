# The linear reconstruction of the cells near a wall, and their weight.

# ℓ falls from 1 to 0 between these ratios of the densities or pressures in and round a cell,
cdef const real MILD_RATIO = 1.5
cdef const real WILD_RATIO = 3
# and between these speeds of a neighbour against the cell, over sqrt(p / ρ).
cdef const real MILD_SLIP = 1
cdef const real WILD_SLIP = 2


cdef inline lanes rise_beyond_rest(
    bint mixed, const real* lower, const real* upper, int axis, int primitive, int i
) noexcept nogil:
    """Without an atmosphere's own rise, which the pairs' loads balance."""
    cdef lanes change = rise(lower, upper, quantity_of(mixed, primitive), i)
    cdef lanes head = rounded(get(lower, GUARD + axis, i) * get(lower, HEAD + axis, i))
    if primitive == DENSITY:
        return change + 2 * mean(lower, upper, BETA, i) * head
    return change + head if primitive == STRESS else change


cdef void find_slopes(int dimensions, bint mixed, Listed cells, real** around) noexcept nogil:
    cdef lanes slope[3]
    cdef lanes change
    cdef int i, primitive, face, axis
    for i in range(0, cells.size, LANES):
        for primitive in range(PRIMITIVES):
            for axis in range(3):
                slope[axis] = splat(0)
            for face in range(2 * dimensions):
                axis = face // 2
                if face % 2:
                    change = rise_beyond_rest(mixed, cells.row, around[face], axis, primitive, i)
                else:
                    change = -rise_beyond_rest(mixed, around[face], cells.row, axis, primitive, i)
                for axis in range(3):
                    slope[axis] += get(cells.numbers, SLOPE_WEIGHT + 3 * face + axis, i) * change
            for axis in range(3):
                put(cells.row, SLOPE + 3 * primitive + axis, i, slope[axis])
        put(cells.row, TRUST, i, trust(dimensions, mixed, cells.row, around, i))
        put(cells.row, HOOP_STRAIN, i, (
            get(cells.numbers, INVERSE_RADIUS, i) * get(cells.row, VELOCITY + dimensions - 1, i)
        ))


cdef inline lanes ratio_around(
    int dimensions, const real* cells, real** around, int quantity, int i
) noexcept nogil:
    cdef lanes low = get(cells, quantity, i), high = low
    cdef int face
    for face in range(2 * dimensions):
        low = smaller(low, get(around[face], quantity, i))
        high = larger(high, get(around[face], quantity, i))
    return high / low


cdef inline lanes trust(
    int dimensions, bint mixed, const real* cells, real** around, int i
) noexcept nogil:
    cdef Axes axes = axes_of(dimensions, mixed, 0)
    cdef lanes slip = splat(0)
    cdef Vector change
    cdef int face
    for face in range(2 * dimensions):
        change = vector_rise(cells, around[face], VELOCITY, axes, i)
        slip = larger(slip, dot(axes, change, change))
    cdef lanes ratio = larger(
        ratio_around(dimensions, cells, around, MASS, i),
        ratio_around(dimensions, cells, around, PRESSURE, i),
    )
    if mixed:
        ratio = larger(ratio, ratio_around(dimensions, cells, around, MOLES, i))
    return smaller(
        falling(ratio, MILD_RATIO, WILD_RATIO),
        falling(root(slip / get(cells, flow_work_row(mixed), i)), MILD_SLIP, WILD_SLIP),
    )


cdef inline lanes change_along(
    const real* cells, int primitive, const real* numbers, int way, int i
) noexcept nogil:
    """The slope of a primitive variable times a vector of a table."""
    cdef lanes change = splat(0)
    cdef int axis
    for axis in range(3):
        change += get(cells, SLOPE + 3 * primitive + axis, i) * get(numbers, way + axis, i)
    return change


cdef inline lanes reconstructed(
    bint mixed, const real* cells, int primitive, lanes change, int i
) noexcept nogil:
    """The density and the pressure keep half of the cell's."""
    cdef lanes own = get(cells, quantity_of(mixed, primitive), i)
    cdef lanes value = own + get(cells, TRUST, i) * change
    return larger(value, 0.5 * own) if primitive == DENSITY or primitive == STRESS else value


cdef void weigh_cells(
    Gravity gravity, const Py_ssize_t* step, int axis, Listed cells, real* lower,
    const real* upper,
) noexcept nogil:
    """The loads of the pairs across both faces of an axis, and the PULL that they add up to."""
    cdef real rises[2][2][PITCH]
    cdef real acceleration[PITCH]
    cdef const real* rise_at
    cdef lanes guard, load_borne, weight
    cdef bint mixed = gravity.mixed
    cdef int i, side
    cdef const Py_ssize_t* places = linked(cells, PLACE)
    for i in range(whole_vectors(cells.size)):
        acceleration[i] = gravity.acceleration_at(axis, places[i])
    if gravity.stratifies(axis):
        memset(rises, 0, sizeof(rises))
        for side in range(2):
            for i in range(cells.size):
                if cells.numbers[(IS_JOINED + 2 * axis + side) * PITCH + i]:
                    rise_at = gravity.rise_above(axis, step, places[i] + (side - 1) * step[axis])
                    rises[side][0][i] = rise_at[0]
                    rises[side][1][i] = rise_at[gravity.rises[axis].to_rest]
        weigh_neighbours(mixed, lower, cells.row, axis, cells.size, rises[0][0], rises[0][1])
        weigh_neighbours(mixed, cells.row, upper, axis, cells.size, rises[1][0], rises[1][1])
    for i in range(0, cells.size, LANES):
        guard = smaller(get(lower, GUARD + axis, i), get(cells.row, GUARD + axis, i))
        load_borne = 0.5 * (
            get(cells.numbers, OPEN_AREA + 2 * axis, i) * pair_load(lower, axis, i)
            + get(cells.numbers, OPEN_AREA + 2 * axis + 1, i) * pair_load(cells.row, axis, i)
        )
        weight = get(cells.row, MASS, i) * load(&acceleration[i])
        put(cells.row, PULL + axis, i, (
            (1 - guard) * weight - guard * load_borne * get(cells.numbers, INVERSE_VOLUME, i)
        ))
        put(cells.row, WALL_HEAD + axis, i, (
            guard * weight * get(cells.numbers, CENTRE_TO_WALL + axis, i)
        ))


cdef inline lanes pair_load(const real* lower, int axis, int i) noexcept nogil:
    return get(lower, PAIR_DENSITY + axis, i) * get(lower, POTENTIAL_RISE + axis, i)
