# The Euler equations: a gas cell by cell, and what its two fluxes share.

cdef enum:
    # The waves.
    SLOW = 0  # u - a
    CONTACT = 1
    FAST = 2  # u + a
    SHEAR = 3  # + tangent


cdef struct EulerScheme:
    Gas gas
    real dissipative  # 1, or 0 to switch the dissipation off
    bint rusanov
    bint shock_sensor
    int ghosts  # of the reconstruction
    Stencils* stencils


cdef struct Cell:
    lanes density
    lanes volume  # 1 / ρ
    lanes energy
    lanes momentum[3]
    lanes velocity[3]
    lanes kinetic
    lanes pressure
    Composition composition  # of a mixture
    mask valid


cdef inline Cell read_cell(
    int dimensions, bint mixed, Gas gas, const real* state, Py_ssize_t stride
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
    if mixed:
        cell.composition = read_composition(mixture_of(gas), state, stride)
        cell.pressure = mixed_pressure(cell.composition, cell.energy - cell.density * cell.kinetic)
    else:
        cell.pressure = pressure_of(gas, cell.energy - cell.density * cell.kinetic)
    cell.valid = less(0, cell.density) & less(0, cell.pressure)
    return cell


cdef inline void derive_cells(
    int dimensions, bint mixed, Gas gas, Line line, real* row, bint for_tecno
) noexcept nogil:
    cdef Cell cell
    cdef lanes pressure
    cdef int i, axis
    for i in range(0, line.size, LANES):
        cell = read_cell(dimensions, mixed, gas, &line.state[i], line.stride)
        # NaN carries an unphysical stage to the end of the step, where it is looked for.
        pressure = pick(cell.valid, cell.pressure, NAN)
        put(row, MASS, i, cell.density)
        put(row, ENERGY, i, cell.energy)
        put(row, PRESSURE, i, pressure)
        put(row, flow_work_row(mixed), i, pressure * cell.volume)
        put(row, KINETIC, i, cell.kinetic)
        put(row, ROOT_DENSITY, i, root(cell.density))
        if mixed:
            put_composition(row, i, cell.composition, cell.density, pressure)
            find_mole_fractions(
                mixture_of(gas), &line.state[i], line.stride, cell.composition,
                &row[MOLE_FRACTION * PITCH + i], PITCH,
            )
        else:
            put(row, BETA, i, 0.5 * cell.density / pressure)
        for axis in range(dimensions):
            put(row, MOMENTUM + axis, i, cell.momentum[axis])
            put(row, VELOCITY + axis, i, cell.velocity[axis])
    # A loop of its own keeps each chain of divisions short enough to overlap with the next.
    for i in range(0, line.size, LANES):
        derive_entropy_variables(dimensions, mixed, gas, row, i, for_tecno)


cdef inline void derive_entropy_variables(
    int dimensions, bint mixed, Gas gas, real* row, int i, bint for_tecno
) noexcept nogil:
    cdef lanes beta = get(row, BETA, i), kinetic = get(row, KINETIC, i)
    cdef lanes log_density = logarithm(get(row, moles_row(mixed), i)), log_beta = logarithm(beta)
    # A mixture's moles and heat capacity have entropy variables of their own: the logarithms.
    cdef lanes at_rest = splat(0) if mixed else gibbs_over_temperature(gas, log_density, log_beta)
    cdef int axis
    put(row, LOG_DENSITY, i, log_density)
    put(row, LOG_BETA, i, log_beta)
    put(row, ENTROPY_MASS, i, at_rest - 2 * beta * kinetic)
    if for_tecno:
        for axis in range(dimensions):
            put(row, ENTROPY_MOMENTUM + axis, i, 2 * beta * get(row, VELOCITY + axis, i))


cdef inline Conserved physical_flux(const real* cell, Axes axes, int i) noexcept nogil:
    cdef Conserved state = get_state(cell, axes, i)
    cdef lanes velocity = get(cell, VELOCITY + axes.normal, i), pressure = get(cell, PRESSURE, i)
    cdef Conserved flux = times(velocity, state)
    flux.mass = state.momentum.normal
    flux.momentum.normal = velocity * state.momentum.normal + pressure
    flux.energy = velocity * (state.energy + pressure)
    return flux


cdef inline lanes scale_heights(const Faces* faces, int cell, int i) noexcept nogil:
    """δ, from a cell of the stencil to the next. The potential adds it to the rise of v's mass.

    All take the κ of the stencil's face: see `guard_stencils`.
    """
    cdef const real* lower = faces.cell[cell]
    return rounded(
        (get(lower, BETA, i) + get(faces.cell[cell + 1], BETA, i))
        * get(faces.cell[LEFT], GUARD + faces.axis, i) * get(lower, POTENTIAL_RISE + faces.axis, i)
    )


cdef inline void survey_cells(
    int dimensions, bint mixed, Gas gas, Line line, Tally* tally
) noexcept nogil:
    cdef Cell cell
    cdef Heats heats
    cdef lanes speed, weight, entropy
    cdef mask counted
    cdef int i, axis
    for i in range(0, line.size, LANES):
        counted = within(i, 0, line.size)
        cell = read_cell(dimensions, mixed, gas, &line.state[i], line.stride)
        weight = cell_weight(tally, i)
        if mixed:
            heats = mixed_heats(cell.composition)
            entropy = mixed_entropy(cell.composition, cell.pressure)
            survey_gases(mixture_of(gas), &line.state[i], line.stride, weight, counted, tally)
        else:
            heats, entropy = heats_of(gas), entropy_density(gas, cell.density, cell.pressure)
        speed = root(2 * cell.kinetic) + sound_speed(heats, cell.density, cell.pressure)
        add_total(tally, MASS, counted, weight * cell.density)
        add_total(tally, ENERGY, counted, weight * cell.energy)
        for axis in range(dimensions):
            add_total(tally, MOMENTUM + axis, counted, weight * cell.momentum[axis])
        add_total(tally, TOTAL_ENTROPY, counted, weight * entropy)
        add_peak(tally, PEAK_SPEED, counted, hastened(tally, i, speed))
        cell.valid = cell.valid & less(speed, INFINITY)
        add_peak(tally, PEAK_INVALID, counted, pick(cell.valid, splat(0), 1))
        add_extremes(tally, 0, counted, cell.density)
        add_extremes(tally, 1, counted, cell.pressure)


cdef class GasLaw(Law):
    cdef EulerScheme scheme
    cdef bint positivity

    def __init__(
        self, Reconstruction reconstruction not None, int dimensions, double gamma,
        str dissipation, bint positivity, bint sensor,
    ):
        self.configure(reconstruction, dimensions)
        self.components = 2 + self.dimensions
        self.extremes = 2
        self.positivity = positivity
        self.senses = self.adaptive or sensor
        self.scheme.gas = ideal_gas(gamma, NULL)
        self.scheme.dissipative = dissipation != "none"
        self.scheme.rusanov = dissipation == "rusanov"
        self.scheme.shock_sensor = sensor
        self.scheme.ghosts = reconstruction.ghosts
        self.scheme.stencils = self.stencils

    cdef void derive(self, const Line* line, real* cells) noexcept nogil:
        specialised_by_gas(
            derive_cells, self.dimensions, self.mixed, self.scheme.gas, line[0], cells,
            not self.adaptive,
        )

    cdef void sense(
        self, const real* before, real* cells, const real* after, int axis, int size
    ) noexcept nogil:
        if self.mixed:
            sense_gas(True, before, cells, after, axis, size)
        else:
            sense_gas(False, before, cells, after, axis, size)

    cdef void sense_across(
        self, const Line* line, Py_ssize_t step, int axis, real* cells
    ) noexcept nogil:
        sense_gas_across(self.scheme.gas, line[0], step, axis, cells)

    cdef Interval pressure_range(self, const Line* line) noexcept nogil:
        return range_of_pressure(self.scheme.gas, line[0])

    cdef void sense_nothing(self, real* cells, int axis, int size) noexcept nogil:
        cdef int i
        for i in range(0, size, LANES):
            put(cells, COMPRESSION + axis, i, splat(NO_COMPRESSION))

    cdef int limit(self, const Faces* faces) noexcept nogil:
        cdef int d = self.dimensions
        if not self.positivity:
            return 0
        if faces.metric.hoops:
            return specialised_by_gas(limit_faces, d, self.mixed, self.scheme.gas, faces, True)
        return specialised_by_gas(limit_faces, d, self.mixed, self.scheme.gas, faces, False)

    cdef bint crosses_wall(self, int component, int axis) noexcept nogil:
        return component == MOMENTUM + axis

    cdef void survey(self, const Line* line, Tally* tally) noexcept nogil:
        specialised_by_gas(
            survey_cells, self.dimensions, self.mixed, self.scheme.gas, line[0], tally
        )
