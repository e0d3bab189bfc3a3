# Rows of cells and of faces, on which all kernels work, and the place of each quantity in them.
#
# A row holds a line of cells or faces along x: quantity k of entry i is at row[k * PITCH + i].

cdef enum:
    STRIP = 32 * CACHE_LINE  # the most cells in a row: those in use stay in the second-level cache
    MARGIN = CACHE_LINE  # entries before a row's first interior one, for the ghosts
    PITCH = STRIP + 3 * MARGIN
    ROW_VECTORS = PITCH // LANES
    MOST_COMPONENTS = 5  # of a law
    MOST_TRACERS = 8
    MOST_GASES = 8
    MOST_CARRIED = MOST_GASES - 1 + MOST_TRACERS  # the first gas is the rest of the mass
    MOST_VARIABLES = MOST_COMPONENTS + MOST_CARRIED


cdef enum:
    # The quantities of a cell. The first are the components of a gas's state, and of its flux.
    MASS = 0
    ENERGY = MASS + 1
    MOMENTUM = ENERGY + 1  # + axis
    VELOCITY = MOMENTUM + 3  # + axis
    PRESSURE = VELOCITY + 3
    TEMPERATURE = PRESSURE + 1  # p / ρ; in a mixture B takes the place of ρ here,
    KINETIC = TEMPERATURE + 1  # |velocity|² / 2
    ROOT_DENSITY = KINETIC + 1
    BETA = ROOT_DENSITY + 1  # in ρ / 2p,
    LOG_DENSITY = BETA + 1  # and in ln ρ
    LOG_BETA = LOG_DENSITY + 1
    ENTROPY_MASS = LOG_BETA + 1  # the first entropy variable; the last is -2β
    ENTROPY_MOMENTUM = ENTROPY_MASS + 1  # + axis, for TeCNO alone
    COMPRESSION = ENTROPY_MOMENTUM + 3  # + axis: see sensors.pxi
    VISCOSITY = COMPRESSION + 3
    GRADIENT = VISCOSITY + 1  # + 3 axis + the velocity's component
    HOOP_STRAIN = GRADIENT + 8  # round a radius, which has no third axis: u / r for each hoop
    FRACTION = GRADIENT + 9  # of the mass, + each gas after the first, and then each tracer
    # Of a mixture alone: see mixture.pxi.
    MOLES = FRACTION + MOST_CARRIED  # B
    HEAT_CAPACITY = MOLES + 1  # A
    MOLAR_MASS = HEAT_CAPACITY + 1  # ρ / B
    MOLAR_CAPACITY = MOLAR_MASS + 1  # A / B
    FLOW_WORK = MOLAR_CAPACITY + 1  # p / ρ
    CONDUCTION = FLOW_WORK + 1  # c_p / Pr
    MOLE_FRACTION = CONDUCTION + 1  # X, + gas
    # Under gravity, of the face between the cell and the next one along an axis. All are + axis.
    POTENTIAL_RISE = MOLE_FRACTION + MOST_GASES  # Φ
    PAIR_DENSITY = POTENTIAL_RISE + 3  # ρ̂
    GUARD = PAIR_DENSITY + 3  # κ: 1, unless the gas is too cold for the grid to resolve its weight
    HEAD = GUARD + 3  # ρ̂ Φ*: by this much the pressure falls in an atmosphere at rest
    # And of the cell itself, likewise + axis: see sensors.pxi.
    EDGE = HEAD + 3
    SETTLED = EDGE + 3
    SMOOTHNESS = SETTLED + 3  # θ, from 1 in smooth flow to 0 at a strong jump
    CELL_QUANTITIES = SMOOTHNESS + 3


cdef enum:
    # A mixture's flux has two more components, which come first and belong to no state.
    MOLE_FLUX = -1
    CAPACITY_FLUX = -2
    BEFORE_MASS = 2
    FLUX_ROWS = BEFORE_MASS + MOST_COMPONENTS


cdef enum:
    # The quantities of a face. Those with a gap after them have an entry for each component.
    FLUX = BEFORE_MASS
    # The two-point fluxes from the face's left cell that skip one cell, and two, and their weights.
    SKIP_ONE = FLUX + MOST_VARIABLES + BEFORE_MASS
    SKIP_TWO = SKIP_ONE + FLUX_ROWS
    WEIGHT_ONE = SKIP_TWO + MOST_COMPONENTS
    WEIGHT_TWO = WEIGHT_ONE + 1
    DISSIPATION = WEIGHT_TWO + 1 + BEFORE_MASS
    ENTROPY_LOSS = DISSIPATION + MOST_COMPONENTS
    ENTROPY_NOISE = ENTROPY_LOSS + 1
    TILT = ENTROPY_NOISE + 1  # the face lends 1/2 + TILT of its loss onwards, and the rest back
    VISCOUS_FLUX = TILT + 1 + BEFORE_MASS
    # Gravity's: see gravity.pxi.
    LOAD_ONE = VISCOUS_FLUX + MOST_VARIABLES
    LOAD_TWO = LOAD_ONE + 1
    LOAD_ON_LEFT = LOAD_TWO + 1
    LOAD_ON_RIGHT = LOAD_ON_LEFT + 1
    LIFTING = LOAD_ON_RIGHT + 1
    AXIS_FORCE = LIFTING + 1  # see radial.pxi
    FACE_QUANTITIES = AXIS_FORCE + 1


cdef struct Upcoming:
    # A row of the state that will soon be needed. Fetching it a little at a time, from loops
    # that have much to compute, hides the memory's latency.
    const real* state
    Py_ssize_t stride


cdef struct Faces:
    # A row of faces normal to one axis. The pointers hide which, so one code serves all axes.
    int axis
    int size
    int first_owned  # a face shared with the block before is counted there
    Metric metric  # along the normal; cell 0 is the right one
    bint limiting  # not where only a rate is wanted
    bint stratified  # gravity acts along the normal
    const real* cell[SPAN]  # the cells along the normal
    real* here  # the faces' own quantities
    const real* earlier  # those of the faces two back along the normal
    const real* before  # one back
    const real* after  # one on
    Upcoming upcoming[2]
    const unsigned char* cover  # the flags of the cells on the right, or NULL: see cover.pxi


cdef struct Column:
    # A row of cells, with its neighbours along one axis.
    int axis
    Metric metric
    const real* cells
    const real* lower_cells
    const real* below  # the faces
    const real* above


cdef struct Line:
    # Some cells of the state, whose components lie `stride` apart.
    const real* state
    Py_ssize_t stride
    int size


cdef inline lanes get(const real* row, int quantity, int i) noexcept nogil:
    return load(row + <Py_ssize_t>quantity * PITCH + i)


cdef inline void put(real* row, int quantity, int i, lanes value) noexcept nogil:
    store(row + <Py_ssize_t>quantity * PITCH + i, value)


cdef inline void fetch_component(Upcoming row, int component, int i) noexcept nogil:
    if LANES == CACHE_LINE or i % CACHE_LINE == 0:
        prefetch(row.state + component * row.stride + i)


cdef inline void fetch_ahead(Upcoming row, int components, int i) noexcept nogil:
    cdef int k
    for k in range(components):
        fetch_component(row, k, i)


cdef inline lanes mean(const real* left, const real* right, int quantity, int i) noexcept nogil:
    return 0.5 * (get(left, quantity, i) + get(right, quantity, i))


cdef inline lanes rise(const real* left, const real* right, int quantity, int i) noexcept nogil:
    return get(right, quantity, i) - get(left, quantity, i)


cdef inline lanes mean_of(Column column, int below, int above, int i) noexcept nogil:
    return 0.5 * (get(column.below, below, i) + get(column.above, above, i))
