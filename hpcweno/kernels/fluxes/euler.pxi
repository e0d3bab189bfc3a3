# The Euler equations: what their two fluxes share.

cdef enum:
    # The waves.
    SLOW = 0  # u - a
    CONTACT = 1
    FAST = 2  # u + a
    SHEAR = 3  # + tangent


cdef struct EulerScheme:
    Gas gas
    double viscosity  # 0 switches the dissipation off
    bint rusanov
    bint shock_sensor
    int ghosts  # of the reconstruction
    Stencils* stencils


cdef class GasLaw(Law):
    cdef EulerScheme scheme
    cdef bint positivity

    cdef int set_scheme(
        self, double gamma, str dissipation, bint positivity, bint sensor
    ) except -1:
        self.components = 2 + self.dimensions
        self.extremes = 2
        self.positivity = positivity
        self.senses = self.adaptive or sensor
        self.scheme = EulerScheme(
            Gas(gamma, 1 / gamma, 1 / (gamma - 1)),
            dissipation != "none",
            dissipation == "rusanov",
            sensor,
            self.reconstruction.ghosts,
            self.stencils,
        )
        return 0

    cdef void derive(self, const Line* line, double* cells) noexcept nogil:
        cdef bint for_tecno = not self.adaptive
        specialised(derive_cells, self.dimensions, self.scheme.gas, line[0], cells, for_tecno)

    cdef void sense(
        self, const double* before, double* cells, const double* after, int axis, int size
    ) noexcept nogil:
        sense_gas(before, cells, after, axis, size)

    cdef void sense_across(
        self, const Line* line, Py_ssize_t step, int axis, double* cells
    ) noexcept nogil:
        sense_gas_across(self.scheme.gas, line[0], step, axis, cells)

    cdef Interval pressure_range(self, const Line* line) noexcept nogil:
        return range_of_pressure(self.scheme.gas, line[0])

    cdef void sense_nothing(self, double* cells, int axis, int size) noexcept nogil:
        cdef int i
        for i in range(0, size, LANES):
            put(cells, COMPRESSION + axis, i, splat(NO_COMPRESSION))

    cdef int limit(self, const Faces* faces) noexcept nogil:
        if not self.positivity:
            return 0
        return specialised(limit_faces, self.dimensions, self.scheme.gas, faces)

    cdef bint crosses_wall(self, int component, int axis) noexcept nogil:
        return component == MOMENTUM + axis

    cdef void survey(self, const Line* line, Tally* tally) noexcept nogil:
        specialised(survey_cells, self.dimensions, self.scheme.gas, line[0], tally)
