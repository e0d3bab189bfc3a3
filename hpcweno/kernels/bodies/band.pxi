# A stage of the band near the walls. It adds its part to what the sweep has left in the target.

cdef struct Gathered:
    real cells[SPAN][BAND_CELL_QUANTITIES * PITCH]  # behind each face of a cell, or in a stencil
    real faces[SPAN][BAND_FACE_QUANTITIES * PITCH]  # of a cell
    real reconstructed[2][CELL_QUANTITIES * PITCH]
    real state[MOST_VARIABLES * PITCH]
    real measures[STAGE_MEASURES + 1][2][PITCH]  # of a face's two cells, for the limiters


@cython.final
cdef class Band:
    cdef March march
    cdef GasLaw law
    cdef List cells, x_faces, y_faces, z_faces
    cdef Py_ssize_t first_owned[3]  # the faces before it are counted by the block below
    cdef real degree  # of a wall's temperature, as p / ρ
    cdef Scratch memory
    cdef Gathered* gathered
    cdef real* around[SPAN]  # the rows of gathered.cells
    cdef real* own_faces[SPAN]  # and of gathered.faces

    def __init__(self, March march, cells, faces):
        self.march, self.law = march, march.law
        self.cells = List(cells, BAND_CELL_QUANTITIES)
        lists = [List(each, BAND_FACE_QUANTITIES) for each in faces]
        self.x_faces, self.y_faces, self.z_faces = [*lists, None][:3]
        self.first_owned = [*[each[4] for each in faces], 0][:3]
        self.memory = Scratch(sizeof(Gathered))
        self.gathered = <Gathered*>self.memory.start
        for k in range(SPAN):
            self.around[k], self.own_faces[k] = self.gathered.cells[k], self.gathered.faces[k]

    cdef inline void* faces_across(self, int axis) noexcept nogil:
        if axis == 2:
            return <void*>self.z_faces
        return <void*>self.y_faces if axis else <void*>self.x_faces

    cdef inline const Fluid* fluid(self) noexcept nogil:
        return NULL if self.march.fluxes.viscosity is None else &self.march.fluxes.viscosity.fluid

    cdef Py_ssize_t take_stage(self) noexcept nogil:
        """Returns how many faces were limited."""
        cdef Stage* stage = &self.march.stage
        cdef Py_ssize_t row, limited = 0
        cdef int axis
        self.settle_walls(stage.source, 0 if stage.rate_only else stage.dt)
        for axis in range(self.law.dimensions):
            limited += self.finish_faces(<List>self.faces_across(axis), axis)
        for row in range(rows_for(self.cells.inside)):
            self.update(self.cells.row(row, self.cells.inside))
        return limited

    cdef void settle_walls(self, const real* state, real dt) noexcept nogil:
        cdef Py_ssize_t row, end = self.cells.length
        cdef int axis
        for row in range(rows_for(end)):
            self.derive(state, self.cells.row(row, end))
        for row in range(rows_for(end)):
            self.differentiate(self.cells.row(row, end))
        for axis in range(self.law.dimensions):
            self.start_faces(<List>self.faces_across(axis), axis)
        for row in range(rows_for(end)):
            self.pool(self.cells.row(row, end), dt)

    cdef void derive(self, const real* state, Listed cells) noexcept nogil:
        cdef const Py_ssize_t* places = linked(cells, PLACE)
        cdef Line line = Line(&self.gathered.state[0], PITCH, cells.size)
        cdef int i, k
        for k in range(self.march.fluxes.variables):
            for i in range(cells.size):
                self.gathered.state[k * PITCH + i] = state[k * self.march.block.stride + places[i]]
        self.march.fluxes.derive(&line, cells.row)

    cdef void differentiate(self, Listed cells) noexcept nogil:
        cdef real** pair
        cdef const Py_ssize_t* neighbours
        cdef int axis, side
        for axis in range(self.law.dimensions):
            pair = &self.around[2 * axis]
            for side in range(2):
                neighbours = linked(cells, NEIGHBOUR + 2 * axis + side)
                self.cells.gather(pair[side], 0, LOG_BETA, neighbours, cells.size)
                if self.law.mixed:
                    self.cells.gather(pair[side], MOLES, CONDUCTION, neighbours, cells.size)
            self.law.sense(pair[0], cells.row, pair[1], axis, cells.size)
            if self.march.gravity is not None:
                weigh_cells(
                    self.march.gravity, self.march.block.step, axis, cells, pair[0], pair[1]
                )
        find_slopes(self.law.dimensions, self.law.mixed, cells, self.around)

    cdef void gather_pair(self, Listed faces, int first, int end) noexcept nogil:
        cdef int cell
        for cell in range(LEFT, RIGHT + 1):
            self.cells.gather(
                self.around[cell], first, end, linked(faces, STENCIL + cell), faces.size
            )

    cdef void gather_stencil(self, Listed listed, Faces* faces, int first, int end) noexcept nogil:
        cdef int cell
        for cell in range(SPAN):
            faces.cell[cell] = self.around[cell]
            self.cells.gather(
                self.around[cell], first, end, linked(listed, STENCIL + cell), listed.size
            )

    cdef inline Faces between(
        self, Listed listed, int axis, const real* left, const real* right
    ) noexcept nogil:
        """Faces whose stencils repeat two rows, and whose neighbours are the faces themselves."""
        cdef Faces faces
        cdef int k
        memset(&faces, 0, sizeof(Faces))
        faces.axis, faces.size, faces.here = axis, listed.size, listed.row
        faces.earlier = faces.before = faces.after = listed.row
        for k in range(SPAN):
            faces.cell[k] = left if k <= LEFT else right
        return faces

    cdef void start_faces(self, List near, int axis) noexcept nogil:
        cdef Py_ssize_t row
        cdef Listed listed
        for row in range(rows_for(near.length)):
            listed = near.row(row, near.length)
            self.gather_pair(listed, 0, ENTROPY_MASS + 1)
            self.gather_pair(listed, COMPRESSION, VISCOSITY + 1)
            self.gather_pair(listed, HOOP_STRAIN, FRACTION + self.carried())
            if self.law.mixed:
                self.gather_pair(listed, MOLES, MOLE_FRACTION)
            if self.march.gravity is not None:
                self.gather_pair(listed, POTENTIAL_RISE, EDGE)
            self.gather_pair(listed, SMOOTHNESS, TRUST + 1)
            if self.law.mixed:
                self.offer(True, listed, axis)
            else:
                self.offer(False, listed, axis)

    cdef inline void offer(self, bint mixed, Listed listed, int axis) noexcept nogil:
        cdef Faces faces = self.between(listed, axis, self.around[LEFT], self.around[RIGHT])
        cdef real* sides[2]
        cdef int side, dimensions = self.law.dimensions
        for side in range(2):
            sides[side] = self.gathered.reconstructed[side]
            reconstruct_side(
                dimensions, mixed, self.law.scheme.gas, &faces, listed.numbers, side, sides[side]
            )
        cdef Faces reconstructed = self.between(listed, axis, sides[0], sides[1])
        self.upwind(&faces, FLUX)
        self.upwind(&reconstructed, RECONSTRUCTED_FLUX)
        offer_fluxes(dimensions, mixed, self.fluid(), &faces, listed.numbers)

    cdef void upwind(self, const Faces* faces, int central) noexcept nogil:
        if self.law.mixed:
            upwind_fluxes(self.law.dimensions, True, &self.law.scheme, faces, central)
        else:
            upwind_fluxes(self.law.dimensions, False, &self.law.scheme, faces, central)

    cdef inline int carried(self) noexcept nogil:
        return self.march.fluxes.variables - self.law.components

    cdef void gather_faces(self, Listed cells, int first, int end) noexcept nogil:
        cdef int face
        for face in range(2 * self.law.dimensions):
            (<List>self.faces_across(face // 2)).gather(
                self.own_faces[face], first, end, linked(cells, NEAR_FACE + face), cells.size
            )

    cdef void pool(self, Listed cells, real dt) noexcept nogil:
        cdef Gas gas = self.law.scheme.gas
        cdef int d = self.law.dimensions
        self.gather_faces(cells, ENTROPY_LOSS, ENTROPY_LOSS + 1)
        if self.law.mixed:
            pool_budgets(d, True, gas, self.fluid(), self.degree, dt, cells, self.own_faces)
        else:
            pool_budgets(d, False, gas, self.fluid(), self.degree, dt, cells, self.own_faces)

    cdef Py_ssize_t finish_faces(self, List near, int axis) noexcept nogil:
        cdef Py_ssize_t row, limited = 0
        cdef Listed listed
        cdef Faces faces
        for row in range(rows_for(near.inside)):
            listed = near.row(row, near.inside)
            self.gather_pair(listed, 0, BETA + 1)
            self.gather_pair(listed, SOLVENCY, SOLVENCY + 1)
            faces = self.between(listed, axis, self.around[LEFT], self.around[RIGHT])
            faces.limiting, faces.metric = not self.march.stage.rate_only, self.reaches(listed)
            faces.first_owned = min(max(self.first_owned[axis] - row * STRIP, 0), STRIP)
            accept_fluxes(self.law.dimensions, self.law.mixed, &faces)
            if self.law.mixed:
                self.carry_gases(listed, &faces)
            limited += self.law.limit(&faces)
            if self.march.fluxes.tracers is not None:
                self.gather_stencil(listed, &faces, FRACTION, FRACTION + self.carried())
                self.march.fluxes.tracers.fluxes(&faces, self.fluid() != NULL)
            if self.march.gravity is not None:
                self.gather_pair(listed, POTENTIAL_RISE, HEAD)
                lift(&faces)
            self.close_sides(listed, &faces)
        return limited

    cdef Metric reaches(self, Listed faces) noexcept nogil:
        """The limiters' measures, with a cell's own dt P / V in place of 2d dt / h.

        Gas that spreads along a radius leaves less for its cell's faces to share.
        """
        cdef Metric metric = Metric(
            &self.gathered.measures[STAGE_MEASURES][1][0], 2 * PITCH, PITCH, True, 0
        )
        cdef real per_face = self.march.stage.dt / (2 * self.law.dimensions)
        cdef int i, side, radial = VELOCITY + self.law.dimensions - 1
        cdef Py_ssize_t at
        cdef lanes outward
        for side in range(2):
            for i in range(0, faces.size, LANES):
                at, outward = (side - 1) * PITCH + i, get(self.around[LEFT + side], radial, i)
                self.march.geometry.set_ratios(
                    metric, at, per_face * get(faces.numbers, EXPOSURE + side, i)
                )
                withhold(metric, at, outward * get(faces.numbers, SPREADING + side, i))
        return metric

    cdef void carry_gases(self, Listed listed, Faces* faces) noexcept nogil:
        self.gather_pair(listed, LOG_DENSITY, LOG_BETA + 1)
        self.gather_pair(listed, SMOOTHNESS, SMOOTHNESS + 3)
        self.gather_stencil(listed, faces, VELOCITY, PRESSURE + 1)
        self.gather_stencil(listed, faces, MOLES, MOLE_FRACTION + 1 + self.law.gases)
        self.law.carry_gases(faces, self.fluid() != NULL)

    cdef void close_sides(self, Listed listed, const Faces* faces) noexcept nogil:
        cdef const Py_ssize_t* on_side = linked(listed, ON_SIDE)
        cdef int i
        for i in range(listed.size):
            if on_side[i] >= 0:
                self.march.close_side(faces, on_side[i] % 2, on_side[i] // 2, i, 1)

    cdef void update(self, Listed cells) noexcept nogil:
        cdef Stage* stage = &self.march.stage
        cdef const Py_ssize_t* places = linked(cells, PLACE)
        cdef real* rates = self.gathered.state
        cdef int i, k, variables = self.march.fluxes.variables
        self.gather_faces(cells, FLUX, FLUX + variables)
        self.gather_faces(cells, LIFTING, LIFTING + 1)
        for i in range(0, cells.size, LANES):
            self.find_rates(cells, i, rates)
        for k in range(variables):
            for i in range(cells.size):
                stage.target[k * self.march.block.stride + places[i]] += (
                    stage.weight * stage.dt * rates[k * PITCH + i]
                )

    cdef inline lanes over_faces(self, Listed cells, int quantity, int i, int low) noexcept nogil:
        """The sum of a quantity times the area, with a factor on the low faces."""
        cdef lanes total = splat(0)
        cdef int face
        for face in range(2 * self.law.dimensions):
            total += splat(1 if face % 2 else low) * (
                get(cells.numbers, NEAR_AREA + face, i) * get(self.own_faces[face], quantity, i)
            )
        return total

    cdef inline void find_rates(self, Listed cells, int i, real* rates) noexcept nogil:
        """V dU/dt = -Σ ±A F - the wall's flux + what the sweep adds to the cells that it keeps."""
        cdef lanes is_own = get(cells.numbers, IS_OWN, i), outflow, pull
        cdef int k, radial = MOMENTUM + self.law.dimensions - 1
        for k in range(self.march.fluxes.variables):
            outflow = self.over_faces(cells, FLUX + k, i, -1)
            if k < self.law.components:
                outflow += get(cells.row, WALL_FLUX + k, i)
            if k == ENERGY:
                outflow += 0.5 * self.over_faces(cells, LIFTING, i, 1)
            if k == radial:
                outflow -= is_own * get(cells.numbers, SPREAD, i) * outward_push(cells.row, i)
            put(rates, k, i, -outflow * get(cells.numbers, INVERSE_VOLUME, i))
        for k in range(self.law.dimensions):
            pull = is_own * get(cells.row, PULL + k, i)
            add_to(&rates[(MOMENTUM + k) * PITCH + i], pull)
            add_to(&rates[ENERGY * PITCH + i], pull * get(cells.row, VELOCITY + k, i))

    cdef void copy_loads(self, double[:, ::1] loads) noexcept:
        """The wall also bears the gas between it and the centre. For the gas, the two cancel."""
        cdef const real* cell
        cdef const real* numbers
        cdef real head
        cdef Py_ssize_t n
        cdef int k
        for n in range(self.cells.inside):
            cell, numbers = self.cells.entry(n), &self.cells.numbers[n // STRIP, 0, n % STRIP]
            head = 0
            for k in range(3):
                head += cell[(WALL_HEAD + k) * PITCH]
            loads[0, n] = cell[WALL_PRESSURE * PITCH] + head
            loads[<int>ENERGY, n] = cell[(WALL_FLUX + ENERGY) * PITCH]
            for k in range(self.law.dimensions):
                loads[MOMENTUM + k, n] = cell[(WALL_FLUX + MOMENTUM + k) * PITCH] + (
                    head * numbers[WALL_AREA * PITCH] * numbers[(WALL_NORMAL + k) * PITCH]
                )


cdef inline lanes outward_push(const real* cells, int i) noexcept nogil:
    """The pressure, less the viscous stress round an axis."""
    cdef lanes hoop = get(cells, HOOP_STRAIN, i)
    cdef lanes divergence = (
        hoop + get(cells, SLOPE + 3 * FLOW, i) + get(cells, SLOPE + 3 * (FLOW + 1) + 1, i)
    )
    return get(cells, PRESSURE, i) - get(cells, VISCOSITY, i) * (2 * hoop - (2.0 / 3) * divergence)
