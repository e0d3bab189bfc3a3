# The Runge-Kutta update of a row of cells, and the passes that make the fluxes around it.

cpdef enum:
    # The flags of a face at the edge of a block.
    WALL = 1
    WALL_GRIPS = 2  # the viscous stress crosses it
    WALL_CONDUCTS = 4  # the viscous flux of energy crosses it
    FLUX_GIVEN = 8


@cython.final
cdef class FaceFluxes:
    cdef Law law
    cdef Viscosity viscosity  # or None
    cdef Tracers tracers  # or None
    cdef int variables

    cdef void derive(self, const Line* line, real* cells) noexcept nogil:
        self.law.derive(line, cells)
        if self.viscosity is not None:
            self.viscosity.derive(cells, line.size)
        if self.tracers is not None:
            self.tracers.derive(line, cells)

    cdef void wide_pairs(self, const Faces* faces) noexcept nogil:
        self.law.wide_fluxes(faces)
        if faces.stratified:
            load_wide_pairs(faces, self.law.mixed, self.law.adaptive, self.law.central_order)

    cdef inline void start(self, const Faces* faces) noexcept nogil:
        self.law.fluxes(faces)
        erase_covered(faces, ENTROPY_LOSS, 1)  # so that they lend none

    cdef inline void leave_to_band(self, const Faces* faces) noexcept nogil:
        erase_covered(faces, FLUX, self.variables)
        if faces.stratified:
            erase_covered(faces, LIFTING, 1)

    cdef int finish(self, const Faces* faces) noexcept nogil:
        """The passes that read the neighbouring faces. Returns how many faces were limited."""
        self.law.pay_overdrafts(faces)
        if faces.metric.hoops:
            bend_fluxes(<GasLaw>self.law, faces)
        if self.viscosity is not None:
            self.viscosity.add_to_fluxes(faces)
        self.law.carry_gases(faces, self.viscosity is not None)
        cdef int limited = self.law.limit(faces)
        if self.tracers is not None:
            self.tracers.fluxes(faces, self.viscosity is not None)
        if faces.stratified and faces.metric.hoops:
            share_radial_loads(faces, self.law.central_order)
        elif faces.stratified:
            share_loads(faces, self.law.adaptive, self.law.central_order)
        return limited

    cdef void close_side(
        self, const Faces* faces, int start, int size, const unsigned char* flags,
        const real* given,
    ) noexcept nogil:
        """Let cross what the side says, whatever the ghosts hold and however the network leans."""
        cdef int i, k
        for i in range(size):
            if flags[i] & WALL:
                for k in range(self.variables):
                    if not self.law.crosses_wall(k, faces.axis):
                        faces.here[(FLUX + k) * PITCH + start + i] = self.through_wall(
                            faces, k, start + i, flags[i]
                        )
            if flags[i] & FLUX_GIVEN and given != NULL:
                self.impose(&faces.here[FLUX * PITCH + start + i], &given[i * self.variables])

    cdef inline real through_wall(
        self, const Faces* faces, int component, int i, int flags
    ) noexcept nogil:
        cdef real flux[LANES]
        if self.viscosity is None or not ENERGY <= component < self.law.components:
            return 0
        if not flags & (WALL_CONDUCTS if component == ENERGY else WALL_GRIPS):
            return 0
        store(flux, viscous_flux(faces, component, i))
        return flux[0]

    cdef inline void impose(self, real* flux, const real* given) noexcept nogil:
        """In place of fluxes of momentum, a side gives its velocity, at which those do work."""
        cdef real work = 0
        cdef int k
        for k in range(self.variables):
            if MOMENTUM <= k < self.law.components:
                work += given[k] * flux[k * PITCH]
            else:
                flux[k * PITCH] = given[k]
        flux[ENERGY * PITCH] += work


cdef struct Stage:
    const real* base
    const real* source
    real* target
    real weight
    real dt
    bint rate_only  # the target gets L(source) itself, and no flux is limited


cdef struct RowFluxes:
    const real* along  # x
    const real* below
    const real* above
    Metric along_x
    Metric between  # along the axis on which the rows are stacked


cdef void store_outflow_z(
    const Stage* stage, RowFluxes flux, Py_ssize_t at, Py_ssize_t stride, int variables, int size
) noexcept nogil:
    """Leave the outflow along z in the target, where `update_row` will find it."""
    cdef real ratio = common_measure(flux.between, STEP_RATIO)
    cdef real* target
    cdef int k, i
    for k in range(variables):
        target = &stage.target[k * stride + at]
        for i in range(0, size, LANES):
            store(&target[i], ratio * rise(flux.below, flux.above, FLUX + k, i))


cdef inline void update_row(
    int dimensions, Stage s, RowFluxes flux, Py_ssize_t at, Py_ssize_t stride, int variables,
    int size,
) noexcept nogil:
    cdef real between = common_measure(flux.between, STEP_RATIO)
    cdef lanes along, outflow, base, change
    cdef Py_ssize_t first
    cdef int k, i
    for k in range(variables):
        first = k * stride + at
        for i in range(0, size, LANES):
            along = measured(flux.along_x, STEP_RATIO, i, 0)
            # Adding x and y first keeps a flow symmetric about their diagonal.
            outflow = rounded(along * rise(flux.along, flux.along + 1, FLUX + k, i))
            if dimensions > 1:
                outflow += rounded(between * rise(flux.below, flux.above, FLUX + k, i))
            if dimensions > 2:
                outflow += load(&s.target[first + i])
            base = load(&s.base[first + i])
            change = (load(&s.source[first + i]) - base) - outflow
            store(&s.target[first + i], -outflow if s.rate_only else base + s.weight * change)


cdef inline void update_without_fluxes(
    Stage s, Py_ssize_t at, Py_ssize_t stride, int variables, int size, Py_ssize_t ahead
) noexcept nogil:
    cdef lanes base
    cdef Py_ssize_t i
    cdef int k
    for k in range(variables):
        for i in range(k * stride + at, k * stride + at + size, LANES):
            prefetch(&s.base[i + ahead])
            prefetch(&s.target[i + ahead])
            base = load(&s.base[i])
            store(&s.target[i], base + s.weight * (load(&s.source[i]) - base))


cdef void take_back(
    const Stage* stage, const unsigned char* cover, Py_ssize_t at, Py_ssize_t stride,
    int variables, int size,
) noexcept nogil:
    """Undo the update of the covered cells of a row."""
    cdef Py_ssize_t place
    cdef int k, i
    for k in range(variables):
        for i in range(size):
            if cover[i] & CELL_COVERED:
                place = k * stride + at + i
                stage.target[place] = 0 if stage.rate_only else (
                    stage.base[place] + stage.weight * (stage.source[place] - stage.base[place])
                )


cdef void add_forcing(
    const real* rates, real dt, real* target, Py_ssize_t stride, int variables, int size
) noexcept nogil:
    cdef Py_ssize_t at
    cdef int k, i
    for k in range(variables):
        for i in range(0, size, LANES):
            at = k * stride + i
            store(&target[at], load(&target[at]) + dt * load(&rates[at]))
