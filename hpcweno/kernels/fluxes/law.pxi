# What the sweep needs of a conservation law and its numerical flux.

cdef enum:
    MOST_FIELDS_WATCHED = 2 + MOST_TRACERS
    # The places in a tally.
    TOTAL_ENTROPY = MOST_VARIABLES
    PEAK_SPEED = 0
    PEAK_INVALID = 1
    PEAK_FIELDS = 2  # -min and max of each watched field, then the largest diffusivity
    MOST_PEAKS = PEAK_FIELDS + 2 * MOST_FIELDS_WATCHED + 1


cdef struct Interval:
    double low
    double high


cdef struct Tally:
    # Sums and maxima over cells, lane by lane.
    double total[MOST_VARIABLES + 1][LANES]
    double peak[MOST_PEAKS][LANES]


cdef inline void add_total(Tally* tally, int k, mask real, lanes value) noexcept nogil:
    store(tally.total[k], load(tally.total[k]) + pick(real, value, 0))


cdef inline void add_peak(Tally* tally, int k, mask real, lanes value) noexcept nogil:
    store(tally.peak[k], larger(pick(real, value, -INFINITY), load(tally.peak[k])))


cdef inline void add_extremes(Tally* tally, int field, mask real, lanes value) noexcept nogil:
    add_peak(tally, PEAK_FIELDS + 2 * field, real, -value)
    add_peak(tally, PEAK_FIELDS + 2 * field + 1, real, value)


cdef inline lanes fourth_order(
    const Faces* faces, int component, int i, lanes two_point
) noexcept nogil:
    """LeFloch, Mercier and Rohde's combination of entropy-conservative fluxes."""
    return (4.0 / 3) * two_point - (1.0 / 6) * (
        get(faces.before, SKIP_ONE + component, i) + get(faces.here, SKIP_ONE + component, i)
    )


cdef class Law:
    cdef readonly int dimensions, components, extremes
    cdef readonly int ghosts
    cdef bint adaptive  # the flux is C + s D - μ ΔU, and a face borrows entropy from its neighbours
    cdef bint sixth_order  # of the central flux
    cdef bint senses  # whether the flux reads the sensors
    cdef Reconstruction reconstruction
    cdef Scratch stencil_memory
    cdef Stencils* stencils

    def __cinit__(self):
        self.stencil_memory = Scratch(sizeof(Stencils))
        self.stencils = <Stencils*>self.stencil_memory.start

    cdef int configure(
        self, Reconstruction reconstruction, int dimensions, bint adaptive
    ) except -1:
        if not 1 <= dimensions <= 3:
            raise ValueError("there are one to three dimensions")
        self.reconstruction = reconstruction
        reconstruction.tie = NEAR_TIE if adaptive else 0
        self.dimensions = dimensions
        self.adaptive = self.senses = adaptive
        self.sixth_order = isinstance(reconstruction, Mp5)
        self.ghosts = reconstruction.ghosts + adaptive
        if self.sixth_order and not adaptive:
            raise ValueError("MP5 needs the adaptive flux")
        return 0

    cdef void derive(self, const Line* line, double* cells) noexcept nogil:
        """Derive what fluxes need of each cell: primitive and entropy variables, logarithms."""

    cdef void sense(
        self, const double* before, double* cells, const double* after, int axis, int size
    ) noexcept nogil:
        """Fill the cells' sensors for an axis, from their two neighbours along it."""

    cdef void sense_across(
        self, const Line* line, Py_ssize_t step, int axis, double* cells
    ) noexcept nogil:
        """The same for an axis whose neighbours are in no row, but `step` away in the state."""

    cdef Interval pressure_range(self, const Line* line) noexcept nogil:
        """Among cells whose pressures differ little, `sense_nothing` can stand in for a sensor."""
        return Interval(1, 1)

    cdef void sense_nothing(self, double* cells, int axis, int size) noexcept nogil:
        """Fill as much of the sensors for an axis as the faces of the other axes read."""

    cdef void wide_fluxes(self, const Faces* faces) noexcept nogil:
        """Fill SKIP_ONE, and for the adaptive flux its siblings."""

    cdef void batch_fluxes(self, const Faces* faces, int start, int size) noexcept nogil:
        """Fill FLUX for a batch. The adaptive flux puts C + D there, and keeps D's entropy loss."""

    cdef void pay_overdrafts(self, const Faces* faces) noexcept nogil:
        """Change the adaptive flux by just enough to pay each face's overdraft of entropy."""

    cdef int limit(self, const Faces* faces) noexcept nogil:
        """Keep the state admissible. Returns how many faces had to be changed."""
        return 0

    cdef bint crosses_wall(self, int component, int axis) noexcept nogil:
        return False

    cdef void survey(self, const Line* line, Tally* tally) noexcept nogil:
        """Add cells to the totals, the extremes and the largest wave speed."""

    @cython.final
    cdef void fluxes(self, const Faces* faces) noexcept nogil:
        cdef int end = whole_vectors(faces.size), start = 0, size
        while start < end:
            # A last vector joins the batch before it, since a tiny batch runs slowly.
            size = end - start if end - start <= BATCH else BATCH - 8
            self.batch_fluxes(faces, start, size)
            start += size
