# The passes that make the flux through a row of faces, from the law and the terms.

cdef enum:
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

    cdef void derive(self, const Line* line, double* cells) noexcept nogil:
        self.law.derive(line, cells)
        if self.viscosity is not None:
            self.viscosity.derive(cells, line.size)
        if self.tracers is not None:
            self.tracers.derive(line, cells)

    cdef void wide_pairs(self, const Faces* faces) noexcept nogil:
        self.law.wide_fluxes(faces)
        if faces.stratified:
            load_wide_pairs(faces, self.law.adaptive, self.law.sixth_order)

    cdef int finish(self, const Faces* faces) noexcept nogil:
        """The passes that read the neighbouring faces. Returns how many faces were limited."""
        self.law.pay_overdrafts(faces)
        if self.viscosity is not None:
            self.viscosity.add_to_fluxes(faces)
        cdef int limited = self.law.limit(faces)
        if self.tracers is not None:
            self.tracers.fluxes(faces, self.viscosity is not None)
        if faces.stratified:
            share_loads(faces, self.law.adaptive, self.law.sixth_order)
        return limited

    cdef void close_side(
        self, const Faces* faces, int start, int size, const unsigned char* flags,
        const double* given,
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

    cdef inline double through_wall(
        self, const Faces* faces, int component, int i, int flags
    ) noexcept nogil:
        cdef double flux[LANES]
        if self.viscosity is None or not ENERGY <= component < self.law.components:
            return 0
        if not flags & (WALL_CONDUCTS if component == ENERGY else WALL_GRIPS):
            return 0
        store(flux, viscous_flux(faces, component, i))
        return flux[0]

    cdef inline void impose(self, double* flux, const double* given) noexcept nogil:
        """In place of fluxes of momentum, a side gives its velocity, at which those do work."""
        cdef double work = 0
        cdef int k
        for k in range(self.variables):
            if MOMENTUM <= k < self.law.components:
                work += given[k] * flux[k * PITCH]
            else:
                flux[k * PITCH] = given[k]
        flux[ENERGY * PITCH] += work
