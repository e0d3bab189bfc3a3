# What every reconstruction shares: a batch of stencils in, jumps out.

cdef enum:
    BATCH = 9 * CACHE_LINE  # faces at a time: their stencils stay in the first-level cache
    VECTORS = BATCH // LANES
    MOST_WAVES = 5
    CAPACITY = (BATCH * MOST_WAVES + 15) // 16 * 16  # whole vectors of floats
    SPAN = 6  # the widest stencil
    LEFT = 2  # the face lies between cells LEFT and RIGHT of a stencil
    RIGHT = 3

cdef const real JUMP_BOUND = 2  # on |[[z]]| / |Δ|, which makes the adaptive flux continuous
# The adaptive flux takes sizes this nearly equal to be equal. Symmetric or linear data make exact
# ties, which round-off would otherwise decide.
cdef const real NEAR_TIE = 1e-4 if SINGLE else 1e-6
cdef const real FLAT = 1e-15
# Far beyond any ratio that changes a weight, and safe to square in single precision.
cdef const real LARGEST_RATIO = 1e18


cdef struct Stencils:
    real z[SPAN][CAPACITY]
    real jump[CAPACITY]
    # The adaptive flux gives differences in place of z, through `store_differences`.
    real d[SPAN - 1][CAPACITY]
    float narrow[SPAN - 1][CAPACITY]
    float centre[CAPACITY]  # the mean of the two middle cells
    bint is_changed  # beside a rule, `jump` holds changes of the strengths: see rough.pxi


cdef struct Details:
    # What only `reconstruct` wants: the value on the low side, and the WENO perturbations.
    real minus[CAPACITY]
    real c1[CAPACITY]
    real c2[CAPACITY]


cdef inline lanes difference(const Stencils* stencils, int cell, int i) noexcept nogil:
    return load(&stencils.z[cell + 1][i]) - load(&stencils.z[cell][i])


cdef inline void store_differences(
    Stencils* stencils, int i, const lanes* d, bint narrow
) noexcept nogil:
    """A network takes them `narrow`: Δ, and each neighbour's excess over it, in both precisions."""
    cdef lanes value
    cdef int cell
    if narrow:
        for cell in range(LEFT - 1, RIGHT + 1):
            value = d[cell] if cell == LEFT else d[cell] - d[LEFT]
            store(&stencils.d[cell][i], value)
            store_narrowed(&stencils.narrow[cell][i], value)
    else:
        for cell in range(SPAN - 1):
            store(&stencils.d[cell][i], d[cell])


cdef inline lanes minmod(lanes a, lanes b) noexcept nogil:
    return larger(smaller(a, b), smaller(larger(a, b), 0))


cdef inline lanes with_sign_of(lanes delta, lanes jump, real flat) noexcept nogil:
    """Zero a jump that round-off gave the wrong sign, or that stands where |delta| <= flat."""
    return pick(
        less(flat, delta), larger(jump, 0), pick(less(delta, -flat), smaller(jump, 0), 0)
    )


cdef inline void finish_offsets(
    Stencils* stencils, int i, lanes from_left, lanes from_right, Details* details
) noexcept nogil:
    """Store the result for z⁻ = z_left + from_left and z⁺ = z_right + from_right."""
    cdef lanes delta = difference(stencils, LEFT, i)
    store(&stencils.jump[i], with_sign_of(delta, delta + (from_right - from_left), 0))
    if details != NULL:
        store(&details.minus[i], load(&stencils.z[LEFT][i]) + from_left)


cdef inline void finish_weno(
    Stencils* stencils, int i, lanes u1, lanes u2, Details* details
) noexcept nogil:
    """Store the result for u1 = 1/8 - C1 and u2 = 1/8 - C2."""
    cdef lanes delta = difference(stencils, LEFT, i)
    cdef lanes from_left = u1 * (delta - difference(stencils, LEFT - 1, i))
    cdef lanes from_right = u2 * (delta - difference(stencils, RIGHT, i))
    store(&stencils.jump[i], with_sign_of(delta, from_left + from_right, FLAT))
    if details != NULL:
        store(
            &details.minus[i],
            load(&stencils.z[LEFT][i])
            + pick(less(FLAT, magnitude(delta)), 0.5 * delta - from_left, 0),
        )
        store(&details.c1[i], 0.125 - u1)
        store(&details.c2[i], 0.125 - u2)


cdef class Reconstruction:
    """First order, and the base of the others. Each declares itself in its `__cinit__`."""

    cdef readonly int ghosts
    cdef readonly bint keeps_sign
    cdef int central_order  # of the central flux that goes with it
    cdef bint narrow  # see `store_differences`
    cdef RoughWaves* rough  # only if it has a `choose`
    cdef real tie  # NEAR_TIE, or 0 for the published rules

    def __cinit__(self):
        self.ghosts, self.keeps_sign, self.central_order = 2, True, 4

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        """Fill the first `size` jumps, and `details` unless it is NULL."""
        cdef int i
        for i in range(0, size, LANES):
            store(&stencils.jump[i], difference(stencils, LEFT, i))
            if details != NULL:
                store(&details.minus[i], load(&stencils.z[LEFT][i]))

    cdef void bounded_jumps(self, Stencils* stencils, int size) noexcept nogil:
        """Fill the first `size` jumps from the differences, and keep them within JUMP_BOUND."""
        cdef lanes left, right, bound
        cdef int i, depth
        for i in range(0, size, LANES):
            left = load_widened(&stencils.centre[i]) - 0.5 * load(&stencils.d[LEFT][i])
            right = load_widened(&stencils.centre[i]) + 0.5 * load(&stencils.d[LEFT][i])
            for depth in range(self.ghosts):
                if depth:
                    left -= load(&stencils.d[LEFT - depth][i])
                    right += load(&stencils.d[LEFT + depth][i])
                store(&stencils.z[LEFT - depth][i], left)
                store(&stencils.z[RIGHT + depth][i], right)
        self.apply(stencils, size, NULL)
        for i in range(0, size, LANES):
            bound = JUMP_BOUND * magnitude(load(&stencils.d[LEFT][i]))
            store(&stencils.jump[i], clamped(load(&stencils.jump[i]), -bound, bound))

    def reads_outer_cells(self):
        """Whether some jump changes with the first or the last cell of its stencil of six."""
        cdef Scratch memory = Scratch(2 * sizeof(Stencils))
        cdef Stencils* pair = <Stencils*>memory.start
        cdef int cell, i
        for cell in range(SPAN):
            for i in range(BATCH):
                pair[0].z[cell][i] = (i + 3) * (cell * cell + i) % 11 + i * cell / 8.0
                pair[1].z[cell][i] = pair[0].z[cell][i] + (cell == 0) - 3 * (cell == SPAN - 1)
        self.apply(&pair[0], BATCH, NULL)
        self.apply(&pair[1], BATCH, NULL)
        return memcmp(pair[0].jump, pair[1].jump, BATCH * sizeof(real)) != 0

    def faces(self, const real[::1] z, real[:, ::1] out):
        """Fill the rows of `out` with z⁻, the jump, C1 and C2 at the interior faces of z."""
        if out.shape[0] != 4 or out.shape[1] != z.shape[0] - 2 * self.ghosts + 1:
            raise ValueError("out needs four rows, and a column for each interior face")
        cdef Scratch memory = Scratch(sizeof(Stencils) + sizeof(Details))
        cdef Stencils* stencils = <Stencils*>memory.start
        cdef Details* details = <Details*>(stencils + 1)
        cdef Py_ssize_t start = 0
        cdef int size, length, cell
        while start < out.shape[1]:
            size = min(CAPACITY, out.shape[1] - start)
            length = size * sizeof(real)
            for cell in range(2 * self.ghosts):
                memcpy(stencils.z[RIGHT - self.ghosts + cell], &z[start + cell], length)
            self.apply(stencils, size, details)
            memcpy(&out[0, start], details.minus, length)
            memcpy(&out[1, start], stencils.jump, length)
            memcpy(&out[2, start], details.c1, length)
            memcpy(&out[3, start], details.c2, length)
            start += size


cdef struct Offsets:
    # z⁻ = z_left + left, and z⁺ = z_right - right.
    lanes left
    lanes right


# From a stencil's five differences, in any unit. An offset within `slack` of zero needs no limit.
ctypedef Offsets (*Rule)(const lanes* d, lanes slack) noexcept nogil


cdef inline void from_upwind(const lanes* d, mask rightward, lanes* turned) noexcept nogil:
    cdef int cell
    for cell in range(SPAN - 1):
        turned[cell] = d[cell] if cell == LEFT else pick(rightward, d[cell], d[SPAN - 2 - cell])


cdef inline lanes upwind_offset(Rule rule, const lanes* d, mask rightward) noexcept nogil:
    """The compiler drops the work on the other side."""
    cdef lanes turned[SPAN - 1]
    from_upwind(d, rightward, turned)
    return rule(turned, splat(0)).left


cdef inline void apply_rule(
    Rule rule, Stencils* stencils, int size, Details* details
) noexcept nogil:
    cdef lanes d[SPAN - 1]
    cdef Offsets offset
    cdef int i, cell
    for i in range(0, size, LANES):
        for cell in range(SPAN - 1):
            d[cell] = difference(stencils, cell, i)
        offset = rule(d, splat(0))
        store(&stencils.jump[i], d[2] - (offset.left + offset.right))
        if details != NULL:
            store(&details.minus[i], load(&stencils.z[LEFT][i]) + offset.left)


cdef class Upwinded(Reconstruction):
    """Six cells and no sign property: the adaptive flux upwinds the values of an inline `Rule`."""

    def __cinit__(self):
        self.ghosts, self.keeps_sign, self.central_order = 3, False, 6

    cdef void fluxes(self, Law law, const Faces* faces, int start, int size) noexcept nogil:
        """Call `fluxes_with_rule`, which compiles the rule into the laws' own loops."""

    cdef void choose(self, RoughWaves* rough) noexcept nogil:
        """Fill in the choices for the rough waves, if the reconstruction has room for them."""
