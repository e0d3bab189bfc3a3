# What a cut cell gives to its wall, and the entropy budget that it pools with its near faces.

cdef struct Wall:
    lanes area
    Vector normal  # out of the gas
    lanes pressure
    Vector shear  # the momentum that the gas loses by friction
    lanes heat  # that it loses


cdef inline lanes reconstructed_pressure_on_wall(
    bint mixed, Gas gas, Listed cells, int i
) noexcept nogil:
    cdef lanes value[WARMTH]
    cdef lanes approach = splat(0)
    cdef int k
    for k in range(WARMTH):
        value[k] = reconstructed(
            mixed, cells.row, k, change_along(cells.row, k, cells.numbers, TO_WALL, i), i
        )
    for k in range(3):
        approach += value[FLOW + k] * get(cells.numbers, WALL_NORMAL + k, i)
    if mixed:
        value[DENSITY] *= get(cells.row, MOLAR_MASS, i)
    return pressure_on_wall(
        heats_in(mixed, gas, cells.row, i), value[DENSITY], value[STRESS], approach
    )


cdef inline lanes slope_at_wall(Listed cells, int primitive, lanes on_wall, int i) noexcept nogil:
    """Away from the wall."""
    return get(cells.numbers, WALL_CLOSENESS, i) * (
        get(cells.row, quantity_of(False, primitive), i) - on_wall
        + get(cells.numbers, TO_WALL_LAYER, i)
        * change_along(cells.row, primitive, cells.numbers, WALL_NORMAL, i)
    )


cdef inline lanes grip(
    const Fluid* fluid, real degree, Listed cells, Axes axes, int i, Wall* wall
) noexcept nogil:
    """Set the wall's shear and heat, and return the entropy that they remove."""
    cdef lanes scale = get(cells.numbers, GRIPS, i) * wall.area * get(cells.row, VISCOSITY, i)
    cdef lanes zero = splat(0), coldness = 2 * get(cells.row, BETA, i)
    cdef lanes temperature = degree * get(cells.numbers, WALL_TEMPERATURE, i)
    cdef lanes conduction = get(cells.row, CONDUCTION, i) if axes.mixed else splat(fluid.conduction)
    cdef mask conducts = less(0, temperature)
    cdef Vector strain = Vector(
        slope_at_wall(cells, FLOW, zero, i),
        slope_at_wall(cells, FLOW + 1, zero, i),
        slope_at_wall(cells, FLOW + 2, zero, i),
    )
    strain = vector_plus(strain, (1.0 / 3) * dot(axes, strain, wall.normal), wall.normal)
    wall.shear = scaled(strain, scale)
    wall.heat = pick(conducts, conduction * scale * slope_at_wall(cells, WARMTH, temperature, i), 0)
    return (
        coldness * dot(axes, get_vector(cells.row, VELOCITY, axes, i), wall.shear)
        + pick(conducts, wall.heat * (1 / temperature - coldness), 0)
    )


cdef inline mask keeps_positive(
    Gas gas, Listed cells, Axes axes, int i, Wall wall, lanes approach, real dt
) noexcept nogil:
    """Whether the wall's one-sided state keeps enough: see positivity.pxi."""
    cdef lanes reach = dt * get(cells.numbers, PERIMETER, i) * get(cells.numbers, INVERSE_VOLUME, i)
    cdef lanes pressure = get(cells.row, PRESSURE, i)
    cdef Conserved state = times(1 + reach * approach, get_state(cells.row, axes, i))
    state.momentum = vector_plus(state.momentum, reach * (pressure - wall.pressure), wall.normal)
    state.energy += reach * approach * pressure
    return is_above(axes, state, share_to_keep(axes.mixed, gas, cells.row, i))


cdef inline void pool_budgets(
    int dimensions, bint mixed, Gas gas, const Fluid* fluid, real degree, real dt,
    Listed cells, real** faces,
) noexcept nogil:
    """No cell spends more entropy than it gains. The wall is paid first, lest it chatter."""
    cdef Axes axes = axes_of(dimensions, mixed, 0)
    cdef Heats heats
    cdef lanes density, moles, pressure, approach, loss, gain, debt, friction, noise, solvency
    cdef lanes zero = splat(0)
    cdef Wall wall
    cdef int i, face
    for i in range(0, cells.size, LANES):
        density, pressure = get(cells.row, MASS, i), get(cells.row, PRESSURE, i)
        moles = get(cells.row, moles_row(mixed), i)
        heats = heats_in(mixed, gas, cells.row, i)
        wall.area, wall.shear = get(cells.numbers, WALL_AREA, i), Vector(zero, zero, zero)
        wall.normal, wall.heat = get_vector(cells.numbers, WALL_NORMAL, axes, i), zero
        friction = zero if fluid == NULL else grip(fluid, degree, cells, axes, i, &wall)
        noise = wall.area * entropy_noise(cells.row, i)
        gain, debt = noise + larger(friction, 0), larger(-friction, 0)
        for face in range(2 * dimensions):
            loss = 0.5 * get(cells.numbers, NEAR_AREA + face, i) * get(faces[face], ENTROPY_LOSS, i)
            gain += larger(loss, 0)
            debt += larger(-loss, 0)

        approach = dot(axes, get_vector(cells.row, VELOCITY, axes, i), wall.normal)
        wall.pressure = reconstructed_pressure_on_wall(mixed, gas, cells, i)
        wall.pressure = pick(
            keeps_positive(gas, cells, axes, i, wall, approach, dt),
            wall.pressure, pressure_on_wall(heats, density, pressure, approach),
        )
        loss = wall.area * (moles / pressure) * approach * (wall.pressure - pressure)
        wall.pressure = pick(
            less(gain, -loss), pressure + (wall.pressure - pressure) * (gain / -loss), wall.pressure
        )
        gain = larger(gain + loss, 0)

        solvency = pick(less(gain, debt), gain / debt, 1)
        put(cells.row, SOLVENCY, i, solvency)
        put(cells.row, WALL_PRESSURE, i, wall.pressure)
        put_conserved(cells.row, WALL_FLUX, axes_of(dimensions, False, 0), i, plus(
            conserved(zero, scaled(wall.normal, wall.area * wall.pressure), zero),
            affordable(friction, zero, solvency, noise), conserved(zero, wall.shear, wall.heat),
        ))
