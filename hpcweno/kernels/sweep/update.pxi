# The Runge-Kutta update of a row of cells, from the fluxes around it.

cdef struct Stage:
    const double* base
    const double* source
    double* target
    double weight
    double step_ratio[3]  # dt / h
    double dt
    bint rate_only  # the target gets L(source) itself, and no flux is limited


cdef struct RowFluxes:
    const double* along  # x
    const double* below
    const double* above


cdef void store_outflow_z(
    const Stage* stage, RowFluxes flux, Py_ssize_t at, Py_ssize_t stride, int variables, int size
) noexcept nogil:
    """Leave the outflow along z in the target, where `update_row` will find it."""
    cdef double ratio = stage.step_ratio[2]
    cdef double* target
    cdef int k, i
    for k in range(variables):
        target = &stage.target[k * stride + at]
        for i in range(0, size, LANES):
            store(&target[i], ratio * rise(flux.below, flux.above, FLUX + k, i))


cdef inline void update_row(
    int dimensions, Stage s, RowFluxes flux, Py_ssize_t at, Py_ssize_t stride, int variables,
    int size,
) noexcept nogil:
    cdef lanes outflow, base, change
    cdef Py_ssize_t first
    cdef int k, i
    for k in range(variables):
        first = k * stride + at
        for i in range(0, size, LANES):
            # Adding x and y first keeps a flow symmetric about their diagonal.
            outflow = rounded(s.step_ratio[0] * rise(flux.along, flux.along + 1, FLUX + k, i))
            if dimensions > 1:
                outflow += rounded(s.step_ratio[1] * rise(flux.below, flux.above, FLUX + k, i))
            if dimensions > 2:
                outflow += load(&s.target[first + i])
            base = load(&s.base[first + i])
            change = (load(&s.source[first + i]) - base) - outflow
            store(&s.target[first + i], -outflow if s.rate_only else base + s.weight * change)


cdef void add_forcing(
    const double* rates, double dt, double* target, Py_ssize_t stride, int variables, int size
) noexcept nogil:
    cdef Py_ssize_t at
    cdef int k, i
    for k in range(variables):
        for i in range(0, size, LANES):
            at = k * stride + i
            store(&target[at], load(&target[at]) + dt * load(&rates[at]))
