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
    real low
    real high


cdef struct Tally:
    # Sums and maxima over cells, lane by lane.
    double total[MOST_VARIABLES + 1][LANES]
    real peak[MOST_PEAKS][LANES]
    Metric metric  # of the present row, along x
    real haste  # and the largest of its other axes


cdef inline lanes cell_weight(const Tally* tally, int i) noexcept nogil:
    return measured(tally.metric, WEIGHT, i, 0)


cdef inline lanes hastened(const Tally* tally, int i, lanes speed) noexcept nogil:
    """The speed that would need as short a step in the grid's narrowest cell."""
    return speed * larger(measured(tally.metric, HASTE, i, 0), tally.haste)


cdef inline void add_total(Tally* tally, int k, mask counted, lanes value) noexcept nogil:
    add_to_sums(tally.total[k], pick(counted, value, 0))


cdef inline void add_peak(Tally* tally, int k, mask counted, lanes value) noexcept nogil:
    store(tally.peak[k], larger(pick(counted, value, -INFINITY), load(tally.peak[k])))


cdef inline void add_extremes(Tally* tally, int field, mask counted, lanes value) noexcept nogil:
    add_peak(tally, PEAK_FIELDS + 2 * field, counted, -value)
    add_peak(tally, PEAK_FIELDS + 2 * field + 1, counted, value)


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
    cdef bint mixed  # the gas is a mixture
    cdef int gases  # so many follow the components in a state: all of a mixture but its first
    cdef bint adaptive  # the flux is C + s D - μ ΔU, and a face borrows entropy from its neighbours
    cdef int central_order  # 4, or 6 with the pairs that skip two cells
    cdef bint senses  # whether the flux reads the sensors
    cdef Reconstruction reconstruction
    cdef Scratch stencil_memory
    cdef Stencils* stencils
    cdef RoughWaves* rough  # the reconstruction's, or NULL

    def __cinit__(self):
        self.stencil_memory = Scratch(sizeof(Stencils))
        self.stencils = <Stencils*>self.stencil_memory.start

    cdef int configure(self, Reconstruction reconstruction, int dimensions) except -1:
        if not 1 <= dimensions <= 3:
            raise ValueError("there are one to three dimensions")
        self.reconstruction, self.rough = reconstruction, reconstruction.rough
        reconstruction.tie = NEAR_TIE if self.adaptive else 0
        self.dimensions = dimensions
        self.senses = self.adaptive
        self.central_order = reconstruction.central_order
        self.ghosts = reconstruction.ghosts + self.adaptive
        if not (reconstruction.keeps_sign or self.adaptive):
            raise ValueError("a reconstruction without the sign property needs the adaptive flux")
        if not reconstruction.keeps_sign and not isinstance(reconstruction, Upwinded):
            raise TypeError("a reconstruction without the sign property must be an Upwinded")
        if self.central_order != (4 if reconstruction.keeps_sign else 6):
            raise ValueError("no flux of that order is compiled for such a reconstruction")
        return 0

    cdef void derive(self, const Line* line, real* cells) noexcept nogil:
        """Derive what fluxes need of each cell: primitive and entropy variables, logarithms."""

    cdef void sense(
        self, const real* before, real* cells, const real* after, int axis, int size
    ) noexcept nogil:
        """Fill the cells' sensors for an axis, from their two neighbours along it."""

    cdef void sense_across(
        self, const Line* line, Py_ssize_t step, int axis, real* cells
    ) noexcept nogil:
        """The same for an axis whose neighbours are in no row, but `step` away in the state."""

    cdef Interval pressure_range(self, const Line* line) noexcept nogil:
        """Among cells whose pressures differ little, `sense_nothing` can stand in for a sensor."""
        return Interval(1, 1)

    cdef void sense_nothing(self, real* cells, int axis, int size) noexcept nogil:
        """Fill as much of the sensors for an axis as the faces of the other axes read."""

    cdef void wide_fluxes(self, const Faces* faces) noexcept nogil:
        """Fill SKIP_ONE, and for the adaptive flux its siblings."""

    cdef void batch_fluxes(self, const Faces* faces, int start, int size) noexcept nogil:
        """Fill FLUX for a batch. The adaptive flux puts C + D there, and keeps D's entropy loss."""

    cdef void pay_overdrafts(self, const Faces* faces) noexcept nogil:
        """Change the adaptive flux by just enough to pay each face's overdraft of entropy."""

    cdef void carry_gases(self, const Faces* faces, bint diffusing) noexcept nogil:
        """Share a mixture's flux of moles among its gases."""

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
            size = end - start if end - start <= BATCH else BATCH - CACHE_LINE
            self.batch_fluxes(faces, start, size)
            start += size


# The parts of the adaptive flux F = C + s D - μ ΔU that all laws share. docs/method.md derives it.
#
# C = f(i, i+1) + Σ w(a, b) [f(i, i+1) - f(a, b)] over the wider pairs of cells that span a face.
# A pair's weight and weighted flux are computed once, and kept at the first face that it spans.

cdef const real ROUND_OFF = 1e-6 if SINGLE else 1e-13  # of the entropy variables
cdef const real SLIGHT_GAIN = 1e-10 if SINGLE else 1e-13  # of entropy, which needs no credit
cdef const real RESERVE = 1e-4 if SINGLE else 1e-6  # the share that a network must leave unspent
cdef const real SONIC_VISCOSITY = 0.2  # Λ - |λ| of a nonlinear wave, over its |Δλ|
# Where θ = 0, these shares turn to upwinding: of the central flux, and of a sign-preserving jump.
cdef const real UPWINDING = 0.75
cdef const real FIRST_ORDER = 0.5


cdef struct Weights:
    # Of the pairs that span a face: two that skip one cell, and three that skip two.
    lanes left
    lanes right
    lanes far_left
    lanes middle
    lanes far_right


cdef inline lanes falling(lanes value, real start, real end) noexcept nogil:
    """1 up to `start`, 0 from `end`, and linear between."""
    return clamped(1 - (value - start) * (1 / (end - start)), splat(0), splat(1))


cdef inline lanes smoothness_between(const Faces* faces, int cell, int i) noexcept nogil:
    cdef int theta = SMOOTHNESS + faces.axis
    return smaller(get(faces.cell[cell], theta, i), get(faces.cell[cell + 1], theta, i))


cdef inline lanes weight_skipping_one(const Faces* faces, int i, int order) noexcept nogil:
    cdef lanes weight = rounded((1.0 / 6) * get(faces.cell[RIGHT], SMOOTHNESS + faces.axis, i))
    if order == 6:
        weight += (1.0 / 15) * (
            smoothness_between(faces, LEFT, i) + smoothness_between(faces, RIGHT, i)
        )
    return weight


cdef inline lanes weight_skipping_two(const Faces* faces, int i) noexcept nogil:
    return (-1.0 / 30) * smoothness_between(faces, RIGHT, i)


cdef inline lanes sum_over_pairs(
    const Faces* faces, int one, int two, int i, int order
) noexcept nogil:
    """Add a quantity over the pairs that span a face; `one` and `two` say where they keep it."""
    cdef lanes total = get(faces.before, one, i) + get(faces.here, one, i)
    if order == 6:
        total += (get(faces.earlier, two, i) + get(faces.here, two, i)) + get(faces.before, two, i)
    return total


cdef inline lanes central_flux(
    const Faces* faces, int component, int i, lanes two_point, int order
) noexcept nogil:
    return (
        (1 + sum_over_pairs(faces, WEIGHT_ONE, WEIGHT_TWO, i, order)) * two_point
        - sum_over_pairs(faces, SKIP_ONE + component, SKIP_TWO + component, i, order)
    )


cdef inline Weights weights_at(const Faces* faces, int i) noexcept nogil:
    return Weights(
        get(faces.before, WEIGHT_ONE, i),
        get(faces.here, WEIGHT_ONE, i),
        get(faces.earlier, WEIGHT_TWO, i),
        get(faces.before, WEIGHT_TWO, i),
        get(faces.here, WEIGHT_TWO, i),
    )


cdef inline lanes central_offset(const lanes* d, Weights w) noexcept nogil:
    """2 z_c - z_left - z_right, where z_c is C for the mean of a wave whose differences are d."""
    return (
        (rounded(w.far_left * d[0]) + (w.left + w.middle + w.far_left) * d[1])
        - (rounded(w.far_right * d[4]) + (w.right + w.middle + w.far_right) * d[3])
    )


cdef inline lanes rule_strength(
    Rule rule, const lanes* d, Weights w, lanes speed, lanes viscosity, lanes slack
) noexcept nogil:
    """J = Λ (z⁺ - z⁻) + 2λ (z_c - (z⁺ + z⁻)/2)."""
    cdef Offsets offset = rule(d, slack)
    return rounded(viscosity * (d[2] - (offset.left + offset.right))) + speed * (
        central_offset(d, w) - (offset.left - offset.right)
    )


cdef inline lanes upwind_strength(Rule rule, const lanes* d, Weights w, lanes speed) noexcept nogil:
    """With Λ = |λ|, the value from downwind cancels: J = 2λ (z_c - z_upwind)."""
    cdef lanes offset = upwind_offset(rule, d, less(0, speed))
    return rounded(magnitude(speed) * (d[2] - 2 * offset)) + speed * central_offset(d, w)


cdef inline lanes blended_jump(const Stencils* stencils, int i, lanes share) noexcept nogil:
    """A sign-preserving jump, with a share of first order."""
    cdef lanes jump = load(&stencils.jump[i])
    return jump + share * (load(&stencils.d[LEFT][i]) - jump)


cdef inline lanes less_reserve(lanes loss, lanes learned) noexcept nogil:
    """A network may spend a line's whole budget, and SLIGHT_GAIN would then make the total a gain.

    `learned` is the size of its change to the dissipation, so the reserve fades with its gate.
    """
    return rounded(loss) - RESERVE * smaller(magnitude(loss), learned)


cdef inline lanes overdraft(const Faces* faces, int i) noexcept nogil:
    """The entropy that D would gain, beyond its share of what the neighbouring faces lose."""
    cdef lanes before = 0.5 + get(faces.before, TILT, i), after = 0.5 - get(faces.after, TILT, i)
    if faces.metric.hoops:
        before *= measured(faces.metric, AREA_BEFORE, i, 0)
        after *= measured(faces.metric, AREA_AFTER, i, 0)
    cdef lanes credit = get(faces.here, ENTROPY_NOISE, i) + sum_of_products(
        before, larger(get(faces.before, ENTROPY_LOSS, i), 0),
        after, larger(get(faces.after, ENTROPY_LOSS, i), 0),
    )
    return -get(faces.here, ENTROPY_LOSS, i) - credit


cdef inline void fluxes_with_rule(
    Rule rule, Law law, const Faces* faces, int start, int size
) noexcept nogil:
    """Every law with the adaptive flux is named here, since a virtual call cannot be inlined."""
    if law.components == 1:
        scalar_fluxes_with(rule, <AdaptiveScalar>law, faces, start, size)
    else:
        gas_fluxes_with(rule, <AdaptiveEuler>law, faces, start, size)
