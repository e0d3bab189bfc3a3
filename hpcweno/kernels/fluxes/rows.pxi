# Rows of cells and of faces, on which all kernels work.
#
# A row holds a line of cells or faces along x: quantity k of entry i is at row[k * PITCH + i].

cdef enum:
    STRIP = 256  # the most cells in a row: the rows in use stay in the second-level cache
    CACHE_LINE = 8  # doubles
    MARGIN = 8  # entries before a row's first interior one, for the ghosts
    PITCH = STRIP + 3 * MARGIN
    MOST_COMPONENTS = 5  # of a law
    MOST_TRACERS = 8
    MOST_VARIABLES = MOST_COMPONENTS + MOST_TRACERS
    CELL_QUANTITIES = 61  # each law and term names its own


cdef enum:
    # The quantities of a face. Those with a gap after them have an entry for each component.
    FLUX = 0
    # The two-point fluxes from the face's left cell that skip one cell, and two, and their weights.
    SKIP_ONE = FLUX + MOST_VARIABLES
    SKIP_TWO = SKIP_ONE + MOST_COMPONENTS
    WEIGHT_ONE = SKIP_TWO + MOST_COMPONENTS
    WEIGHT_TWO = WEIGHT_ONE + 1
    DISSIPATION = WEIGHT_TWO + 1
    ENTROPY_LOSS = DISSIPATION + MOST_COMPONENTS
    ENTROPY_NOISE = ENTROPY_LOSS + 1
    VISCOUS_FLUX = ENTROPY_NOISE + 1
    # Gravity's: see gravity.pxi.
    LOAD_ONE = VISCOUS_FLUX + MOST_VARIABLES
    LOAD_TWO = LOAD_ONE + 1
    LOAD_ON_LEFT = LOAD_TWO + 1
    LOAD_ON_RIGHT = LOAD_ON_LEFT + 1
    LIFTING = LOAD_ON_RIGHT + 1
    FACE_QUANTITIES = LIFTING + 1


cdef struct Upcoming:
    # A row of the state that will soon be needed. Fetching it a little at a time, from loops
    # that have much to compute, hides the memory's latency.
    const double* state
    Py_ssize_t stride


cdef struct Faces:
    # A row of faces normal to one axis. The pointers hide which, so one code serves all axes.
    int axis
    int size
    int first_owned  # a face shared with the block before is counted there
    double step_ratio  # dt / h
    bint stratified  # gravity acts along the normal
    const double* cell[SPAN]  # the cells along the normal
    double* here  # the faces' own quantities
    const double* earlier  # those of the faces two back along the normal
    const double* before  # one back
    const double* after  # one on
    Upcoming upcoming[2]


cdef struct Line:
    # Some cells of the state, whose components lie `stride` apart.
    const double* state
    Py_ssize_t stride
    int size


cdef inline lanes get(const double* row, int quantity, int i) noexcept nogil:
    return load(row + <Py_ssize_t>quantity * PITCH + i)


cdef inline void put(double* row, int quantity, int i, lanes value) noexcept nogil:
    store(row + <Py_ssize_t>quantity * PITCH + i, value)


cdef inline void fetch_component(Upcoming row, int component, int i) noexcept nogil:
    if LANES == CACHE_LINE or i % CACHE_LINE == 0:
        prefetch(row.state + component * row.stride + i)


cdef inline void fetch_ahead(Upcoming row, int components, int i) noexcept nogil:
    cdef int k
    for k in range(components):
        fetch_component(row, k, i)


cdef inline lanes mean(const double* left, const double* right, int quantity, int i) noexcept nogil:
    return 0.5 * (get(left, quantity, i) + get(right, quantity, i))


cdef inline lanes rise(const double* left, const double* right, int quantity, int i) noexcept nogil:
    return get(right, quantity, i) - get(left, quantity, i)
