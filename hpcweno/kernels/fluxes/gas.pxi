# An ideal gas, cell by cell.

cdef enum:
    # The quantities of a cell, after its five conserved variables.
    VELOCITY = 5  # + axis
    PRESSURE = 8
    TEMPERATURE = 9  # p / ρ
    KINETIC = 10  # |velocity|² / 2
    ROOT_DENSITY = 11
    BETA = 12  # ρ / 2p
    LOG_DENSITY = 13
    LOG_BETA = 14
    ENTROPY_MASS = 15  # the first entropy variable
    ENTROPY_MOMENTUM = 16  # + axis, for TeCNO alone; the last entropy variable is -2β
    COMPRESSION = 19  # + axis: see sensors.pxi
    VISCOSITY = 22
    GRADIENT = 23  # + 3 axis + the velocity's component
    FRACTION = 32  # + tracer
    # Under gravity, of the face between the cell and the next one along an axis. All are + axis.
    POTENTIAL_RISE = 40  # Φ
    PAIR_DENSITY = 43  # ρ̂
    GUARD = 46  # κ: 1, unless the gas is too cold for the grid to resolve its weight
    HEAD = 49  # κ ρ̂ Φ*: by this much the pressure falls in an atmosphere at rest
    # And of the cell itself: see layers.pxi.
    EDGE = 52
    SETTLED = 55


cdef struct Gas:
    double gamma
    double inverse_gamma
    double heat_capacity  # 1 / (γ - 1)


cdef struct Cell:
    lanes density
    lanes volume  # 1 / ρ
    lanes energy
    lanes momentum[3]
    lanes velocity[3]
    lanes kinetic
    lanes pressure
    mask valid


cdef inline Cell read_cell(
    int dimensions, Gas gas, const double* state, Py_ssize_t stride
) noexcept nogil:
    cdef Cell cell
    cdef lanes square, total = splat(0)
    cdef int axis
    cell.density = load(&state[MASS * stride])
    cell.energy = load(&state[ENERGY * stride])
    cell.volume = 1 / cell.density
    for axis in range(dimensions):
        cell.momentum[axis] = load(&state[(MOMENTUM + axis) * stride])
        cell.velocity[axis] = cell.momentum[axis] * cell.volume
        square = rounded(cell.velocity[axis] * cell.velocity[axis])
        total = total + square if axis else square
    cell.kinetic = 0.5 * total
    cell.pressure = (gas.gamma - 1) * (cell.energy - cell.density * cell.kinetic)
    cell.valid = less(0, cell.density) & less(0, cell.pressure)
    return cell


cdef inline void derive_cells(
    int dimensions, Gas gas, Line line, double* row, bint for_tecno
) noexcept nogil:
    cdef Cell cell
    cdef lanes pressure
    cdef int i, axis
    for i in range(0, line.size, LANES):
        cell = read_cell(dimensions, gas, &line.state[i], line.stride)
        # NaN carries an unphysical stage to the end of the step, where it is looked for.
        pressure = pick(cell.valid, cell.pressure, NAN)
        put(row, MASS, i, cell.density)
        put(row, ENERGY, i, cell.energy)
        put(row, PRESSURE, i, pressure)
        put(row, TEMPERATURE, i, pressure * cell.volume)
        put(row, KINETIC, i, cell.kinetic)
        put(row, ROOT_DENSITY, i, root(cell.density))
        put(row, BETA, i, 0.5 * cell.density / pressure)
        for axis in range(dimensions):
            put(row, MOMENTUM + axis, i, cell.momentum[axis])
            put(row, VELOCITY + axis, i, cell.velocity[axis])
    # A loop of its own keeps each chain of divisions short enough to overlap with the next.
    for i in range(0, line.size, LANES):
        derive_entropy_variables(dimensions, gas, row, i, for_tecno)


cdef inline void derive_entropy_variables(
    int dimensions, Gas gas, double* row, int i, bint for_tecno
) noexcept nogil:
    cdef lanes beta = get(row, BETA, i), kinetic = get(row, KINETIC, i)
    cdef lanes log_density = logarithm(get(row, MASS, i)), log_beta = logarithm(beta)
    cdef lanes entropy = (1 - gas.gamma) * log_density - log_beta - M_LN2
    cdef int axis
    put(row, LOG_DENSITY, i, log_density)
    put(row, LOG_BETA, i, log_beta)
    put(row, ENTROPY_MASS, i, (gas.gamma - entropy) * gas.heat_capacity - 2 * beta * kinetic)
    if for_tecno:
        for axis in range(dimensions):
            put(row, ENTROPY_MOMENTUM + axis, i, 2 * beta * get(row, VELOCITY + axis, i))


cdef inline Conserved physical_flux(const double* cell, Axes axes, int i) noexcept nogil:
    cdef Conserved state = get_conserved(cell, 0, axes, i)
    cdef lanes velocity = get(cell, VELOCITY + axes.normal, i), pressure = get(cell, PRESSURE, i)
    cdef Conserved flux = times(velocity, state)
    flux.mass = state.momentum.normal
    flux.momentum.normal = velocity * state.momentum.normal + pressure
    flux.energy = velocity * (state.energy + pressure)
    return flux


cdef inline lanes scale_heights(const Faces* faces, int cell, int i) noexcept nogil:
    """δ, from a cell of the stencil to the next. The potential adds it to the rise of v's mass."""
    cdef const double* lower = faces.cell[cell]
    return rounded(
        (get(lower, BETA, i) + get(faces.cell[cell + 1], BETA, i))
        * get(lower, GUARD + faces.axis, i) * get(lower, POTENTIAL_RISE + faces.axis, i)
    )


cdef inline void survey_cells(int dimensions, Gas gas, Line line, Tally* tally) noexcept nogil:
    cdef Cell cell
    cdef lanes entropy, speed
    cdef mask real
    cdef int i, axis
    for i in range(0, line.size, LANES):
        real = within(i, 0, line.size)
        cell = read_cell(dimensions, gas, &line.state[i], line.stride)
        entropy = logarithm(cell.pressure) - gas.gamma * logarithm(cell.density)
        speed = root(2 * cell.kinetic) + root(gas.gamma * cell.pressure / cell.density)
        add_total(tally, MASS, real, cell.density)
        add_total(tally, ENERGY, real, cell.energy)
        for axis in range(dimensions):
            add_total(tally, MOMENTUM + axis, real, cell.momentum[axis])
        add_total(tally, TOTAL_ENTROPY, real, -gas.heat_capacity * cell.density * entropy)
        add_peak(tally, PEAK_SPEED, real, speed)
        add_peak(tally, PEAK_INVALID, real, pick(cell.valid & less(speed, INFINITY), splat(0), 1))
        add_extremes(tally, 0, real, cell.density)
        add_extremes(tally, 1, real, cell.pressure)
