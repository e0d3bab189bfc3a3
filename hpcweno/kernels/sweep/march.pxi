# One Runge-Kutta stage over a sheet of a block: a strip of rows along x, stacked along y or z.
#
# Going up a sheet, each row of cells is derived once into a ring of rows. The faces between the
# rows, the faces along them and the update follow a few rows behind, while all is still in cache.
# Face k of an axis lies between cells k - 1 and k.

cdef enum:
    CELL_RING = 8
    FACE_RING = 4
    WORTH_ALIGNING = 128  # in a shorter row, one more vector costs more than alignment saves


cdef struct Rows:
    real between[FACE_RING][FACE_QUANTITIES * PITCH]  # the faces between rows
    real cells[CELL_RING][CELL_QUANTITIES * PITCH]  # not first: a sensor reads one entry early
    real along[FACE_QUANTITIES * PITCH]  # the faces along a row


@cython.final
cdef class March:
    cdef FaceFluxes fluxes
    cdef Law law
    cdef Geometry geometry
    cdef Gravity gravity  # or None
    cdef Cover cover  # or None
    cdef const real* forcing  # or NULL
    cdef const unsigned char[:, :, ::1] walls
    cdef const real[:, :, :, ::1] given_fluxes  # or None
    cdef Layout block
    cdef RowPressures pressures  # or None
    cdef Idling idling
    cdef bint has_idle  # in this stage
    cdef Stage stage
    cdef Sheet sheet
    cdef Scratch memory
    cdef Rows* rows

    def __cinit__(self):
        self.memory = Scratch(sizeof(Rows))
        self.rows = <Rows*>self.memory.start
        self.given_fluxes = None

    cdef Py_ssize_t through_block(self) noexcept nogil:
        """Take the stage, in 3D along z first. Returns how many faces were limited."""
        if self.pressures is not None:
            self.pressures.start_stage(self.stage.source)
        cdef Py_ssize_t limited = self.through_sheets(2) if self.law.dimensions == 3 else 0
        return limited + self.through_sheets(1)

    cdef Py_ssize_t through_sheets(self, int axis) noexcept nogil:
        cdef Py_ssize_t limited = 0, level, column = 0, length = self.block.cells[0]
        while column < length:
            for level in range(self.block.cells[3 - axis]):
                self.sheet = Sheet(
                    axis, 3 - axis, level, column, min(STRIP, length - column), 0,
                    self.block.cells[axis],
                )
                if self.law.dimensions == 1:
                    self.derive(0)
                    limited += self.finish_row(0)
                elif self.has_idle:
                    limited += self.through_rectangles(self.sheet)
                else:
                    limited += self.through_sheet()
            column += STRIP
        return limited

    cdef Py_ssize_t through_rectangles(self, Sheet whole) noexcept nogil:
        cdef Py_ssize_t limited = 0, first = 0, row
        cdef Sheet part
        cdef int start
        while first < whole.end_row:
            part = self.idling.rectangle(whole, first)
            self.sheet, start = whole, part.column - whole.column
            for row in range(first, part.end_row if whole.axis == 1 else first):
                self.pass_over(row, Span(start, start + part.width))
            if part.width:
                self.sheet = part
                limited += self.through_sheet()
            first = part.end_row
        return limited

    cdef inline void pass_over(self, Py_ssize_t row, Span marched) noexcept nogil:
        """Update a row's cells outside a rectangle. Idle ones inside get their outflow along z."""
        cdef Span busy = self.idling.busy_in(self.sheet, row)[0]
        self.update_idle(row, Span(0, marched.start))
        self.update_idle(row, Span(marched.end, self.sheet.width))
        if self.law.dimensions == 3:
            self.clear(row, Span(marched.start, min(busy.start, marched.end)))
            self.clear(row, Span(max(busy.end, marched.start), marched.end))

    cdef inline void update_idle(self, Py_ssize_t row, Span cells) noexcept nogil:
        cdef Py_ssize_t at = self.place(row) + cells.start
        cdef int size = span_length(cells)
        if size:
            update_without_fluxes(
                self.stage, at, self.block.stride, self.fluxes.variables, size,
                ROWS_AHEAD * self.block.step[1],
            )
            self.force(at, size)

    cdef inline void clear(self, Py_ssize_t row, Span cells) noexcept nogil:
        cdef real* target = &self.stage.target[self.place(row)]
        cdef int k, i
        for i in range(cells.start, cells.end, LANES):
            for k in range(self.fluxes.variables):
                store(&target[k * self.block.stride + i], splat(0))

    cdef Py_ssize_t through_sheet(self) noexcept nogil:
        cdef Py_ssize_t limited = 0, first = self.sheet.first_row, end = self.sheet.end_row, lead
        cdef int ghosts = self.block.ghosts
        for lead in range(first - ghosts, end + 4):
            if lead < end + ghosts:
                self.derive(lead)
                if self.law.senses and lead >= first + 2 - ghosts:
                    self.sense_between_rows(lead - 1)
                if self.is_stratified(self.sheet.axis) and lead > first - ghosts:
                    self.weigh(lead - 1, self.sheet.axis)
            self.start_faces_between(lead - 2)
            if first <= lead - 3 <= end:
                limited += self.finish_faces_between(lead - 3)
            if lead >= first + 4:
                limited += self.finish_row(lead - 4)
        return limited

    cdef inline real* cells(self, Py_ssize_t row) noexcept nogil:
        """The first interior cell of a row in the ring."""
        return &self.rows.cells[row & (CELL_RING - 1)][MARGIN]

    cdef inline real* between(self, Py_ssize_t face) noexcept nogil:
        return &self.rows.between[face & (FACE_RING - 1)][MARGIN]

    cdef inline Py_ssize_t place(self, Py_ssize_t row) noexcept nogil:
        return place_in(&self.block, self.sheet, row)

    cdef inline bint is_within(self, Py_ssize_t row, int before, int after) noexcept nogil:
        """Whether a row is in the sheet, or at most so far before or after it."""
        return self.sheet.first_row - before <= row < self.sheet.end_row + after

    cdef inline const unsigned char* cover_of(self, Py_ssize_t row, int before) noexcept nogil:
        """The flags of a row from so many cells before it on, or NULL if it has none."""
        cdef int ghosts = self.block.ghosts
        if self.cover is None or not self.is_within(row, ghosts, ghosts):
            return NULL
        return self.cover.from_place(self.place(row) - before)

    cdef inline void unpair(self, Py_ssize_t row, int axis, int ghosts) noexcept nogil:
        """Keep the wide pairs along an axis off the covered faces."""
        cdef const unsigned char* cover = self.cover_of(row, ghosts)
        if cover != NULL:
            erase(
                self.cells(row) - ghosts, SMOOTHNESS + axis, 1, cover, UNPAIRED << axis,
                self.sheet.width + 2 * ghosts,
            )

    cdef inline Metric metric(self, int axis, Py_ssize_t row, int before) noexcept nogil:
        """For a row of the sheet, if so many cells before it are taken too."""
        if axis == 0:
            return self.geometry.at(0, self.sheet.column - before)
        return self.geometry.at(axis, row if axis == self.sheet.axis else self.sheet.level)

    cdef inline Upcoming upcoming(self, const real* buffer, Py_ssize_t row) noexcept nogil:
        return Upcoming(buffer + self.place(row), self.block.stride)

    cdef inline Py_ssize_t to_newest_sheet(self) noexcept nogil:
        """The way to the farthest sheet that `derive` reads. The nearer ones are still in cache."""
        cdef int sheets = self.law.senses and self.sheet.axis == 2
        if self.fluxes.viscosity is not None:
            sheets = 2
        return sheets * self.block.step[self.sheet.across]

    cdef inline int lead_in(self, Py_ssize_t row) noexcept nogil:
        """The cells to take before a row: its ghosts, and more if that aligns the vectors."""
        cdef int aligned = whole_vectors(self.block.ghosts)
        if self.sheet.width >= WORTH_ALIGNING and self.place(row) >= aligned:
            return aligned
        return self.block.ghosts

    cdef inline bint has_faces_along(self, Py_ssize_t row) noexcept nogil:
        return self.sheet.axis == 1 and self.is_within(row, 0, 0)

    cdef inline bint borders_faces(self, Py_ssize_t row) noexcept nogil:
        """Only a cell beside a face needs the sensors of the other axes."""
        cdef int beyond = 1 + self.law.adaptive
        return self.law.senses and self.is_within(row, beyond, beyond)

    cdef inline Interval pressures_in(self, Py_ssize_t row, int sheets) noexcept nogil:
        """Of a row of this sheet, or of one so many sheets on."""
        cdef Py_ssize_t y = row if self.sheet.axis == 1 else self.sheet.level + sheets
        cdef Py_ssize_t z = row if self.sheet.axis == 2 else self.sheet.level + sheets
        cdef int ghosts = self.block.ghosts
        return self.pressures.of(
            (z + ghosts) * (self.block.cells[1] + 2 * ghosts) + y + ghosts, self.sheet.column
        )

    cdef inline bint needs_sense_along(self, Py_ssize_t row) noexcept nogil:
        if not self.borders_faces(row):
            return False
        if self.pressures is None or self.has_faces_along(row):
            return True
        return may_compress(self.pressures_in(row, 0), self.pressures_in(row, 0))

    cdef void sense_between_rows(self, Py_ssize_t row) noexcept nogil:
        cdef int before = self.lead_in(row) if self.has_faces_along(row) else 0
        cdef int after = self.block.ghosts if before else 0
        self.law.sense(
            self.cells(row - 1) - before,
            self.cells(row) - before,
            self.cells(row + 1) - before,
            self.sheet.axis,
            before + self.sheet.width + after,
        )
        self.unpair(row, self.sheet.axis, 0)

    cdef void derive(self, Py_ssize_t row) noexcept nogil:
        """All that a row's cells need neither of the rows below nor of those above."""
        cdef bint sense_along = self.needs_sense_along(row)
        cdef bint with_ghosts = (
            sense_along or self.fluxes.viscosity is not None
            or self.sheet.axis == 1 and self.is_within(row, 1, 1)
        )
        cdef int before = self.lead_in(row) if with_ghosts else 0, across = self.sheet.across
        cdef real* cells = self.cells(row) - before
        cdef Line line = Line(
            &self.stage.source[self.place(row) - before],
            self.block.stride,
            before + self.sheet.width + with_ghosts * self.block.ghosts,
        )
        self.fluxes.derive(&line, cells)
        if sense_along:
            self.law.sense(cells - 1, cells, cells + 1, 0, line.size)
        elif self.borders_faces(row):
            self.law.sense_nothing(cells, 0, line.size)
        if self.pressures is not None and self.borders_faces(row):
            if may_compress(self.pressures_in(row, -1), self.pressures_in(row, 1)):
                self.law.sense_across(&line, self.block.step[across], across, cells)
            else:
                self.law.sense_nothing(cells, across, line.size)
        if self.fluxes.viscosity is not None:
            self.derive_strains(row, &line, before)

    cdef void derive_strains(self, Py_ssize_t row, const Line* line, int before) noexcept nogil:
        cdef int across = self.sheet.across, radius = self.geometry.radial_axis(), k
        cdef real* cells = self.cells(row) - before
        cdef real* around[5]
        for k in range(5):
            around[k] = self.cells(row) + k - 2
        self.fluxes.viscosity.differentiate(self.metric(0, row, 0), around, 0, self.sheet.width)
        if self.law.dimensions == 3:
            self.fluxes.viscosity.differentiate_across(
                self.metric(across, row, 0), line, self.block.step[across], across, cells
            )
        if radius >= 0:
            self.fluxes.viscosity.strain_hoops(
                self.metric(radius, row, before), cells, radius, line.size
            )

    cdef inline bint is_stratified(self, int axis) noexcept nogil:
        return self.gravity is not None and self.gravity.stratifies(axis)

    cdef void weigh(self, Py_ssize_t row, int axis) noexcept nogil:
        """Weigh each cell of a row against the next one along an axis."""
        cdef int ghosts = self.block.ghosts, width = self.sheet.width
        cdef real* cells = self.cells(row)
        cdef Gas gas = self.gravity.gas
        cdef Py_ssize_t index[3]
        index[0] = self.sheet.column + (ghosts if axis else 0)
        index[self.sheet.axis] = row + (ghosts if self.law.dimensions > 1 else 0)
        index[self.sheet.across] = self.sheet.level + (ghosts if self.law.dimensions > 2 else 0)
        if axis:
            self.gravity.weigh(cells, self.cells(row + 1), axis, width, index)
            if self.law.adaptive and row > self.sheet.first_row - ghosts:
                sense_layers(gas, self.cells(row - 1), cells, self.cells(row + 1), axis, width)
        else:
            cells, width = cells - ghosts, width + 2 * ghosts
            self.gravity.weigh(cells, cells + 1, 0, width - 1, index)
            if self.law.adaptive:
                sense_layers(gas, cells, cells + 1, cells + 2, 0, width - 2)

    cdef inline void aim(self, Faces* faces, int axis) noexcept nogil:
        faces.axis = axis
        faces.limiting = not self.stage.rate_only
        faces.stratified = self.is_stratified(axis)

    cdef inline void aim_between(self, Faces* faces, Py_ssize_t face) noexcept nogil:
        """Point at the faces between two rows."""
        cdef int k
        self.aim(faces, self.sheet.axis)
        faces.metric = self.geometry.at(faces.axis, face)
        faces.size, faces.cover = self.sheet.width, self.cover_of(face, 0)
        faces.first_owned = faces.size
        if face > self.sheet.first_row or face == 0 and self.block.owns_low[faces.axis]:
            faces.first_owned = 0
        for k in range(SPAN):
            faces.cell[k] = self.cells(face + k - RIGHT)
        faces.earlier = self.between(face - 2)
        faces.before = self.between(face - 1)
        faces.here = self.between(face)
        faces.after = self.between(face + 1)
        faces.upcoming[0] = self.upcoming(self.stage.source + self.to_newest_sheet(), face + 3)
        faces.upcoming[1] = self.upcoming(self.stage.target, face - 1)

    cdef inline void aim_along(
        self, Faces* faces, Py_ssize_t row, int before, int after
    ) noexcept nogil:
        """Point at the faces of a row's cells, and so many more at each end."""
        cdef int k
        self.aim(faces, 0)
        faces.metric = self.metric(0, row, before)
        faces.size, faces.cover = before + self.sheet.width + 1 + after, self.cover_of(row, before)
        faces.first_owned = 0 if self.sheet.column == 0 and self.block.owns_low[0] else 1
        for k in range(SPAN):
            faces.cell[k] = self.cells(row) - before + k - RIGHT
        faces.here = &self.rows.along[MARGIN - before]
        faces.earlier = faces.here - 2
        faces.before = faces.here - 1
        faces.after = faces.here + 1
        faces.upcoming[0] = self.upcoming(self.stage.base, row + 1)
        faces.upcoming[1] = self.upcoming(self.stage.source, row + 1)

    cdef inline int widest_pair(self) noexcept nogil:
        """How many faces before a block's first hold two-point fluxes that it needs."""
        return self.law.adaptive + self.law.central_order // 2 - 1

    cdef void start_faces_between(self, Py_ssize_t face) noexcept nogil:
        cdef int lenders = self.law.adaptive
        cdef Faces faces
        self.aim_between(&faces, face)
        # The kernels fetch the row itself, and this its ghosts.
        fetch_ahead(faces.upcoming[0], self.fluxes.variables, -CACHE_LINE)
        fetch_ahead(faces.upcoming[0], self.fluxes.variables, whole_vectors(faces.size))
        if self.is_within(face, self.widest_pair(), 1 + lenders):
            self.fluxes.wide_pairs(&faces)
        if self.is_within(face, lenders, 1 + lenders):
            self.fluxes.start(&faces)
        if self.fluxes.viscosity is not None and self.is_within(face, 1, 2):
            self.fluxes.viscosity.point_fluxes(&faces)

    cdef inline void close_side(
        self, const Faces* faces, int side, Py_ssize_t first, int start, int size
    ) noexcept nogil:
        """The faces from `start` on in the row are those from `first` on in the side."""
        cdef const real* given = NULL
        if self.given_fluxes is not None:
            given = &self.given_fluxes[faces.axis, side, first, 0]
        self.fluxes.close_side(faces, start, size, &self.walls[faces.axis, side, first], given)

    cdef int finish_faces_between(self, Py_ssize_t face) noexcept nogil:
        cdef Faces faces
        self.aim_between(&faces, face)
        cdef int limited = self.fluxes.finish(&faces)
        cdef Py_ssize_t first = self.sheet.level * self.block.cells[0] + self.sheet.column
        if face == 0 or face == self.block.cells[faces.axis]:
            self.close_side(&faces, face > 0, first, 0, faces.size)
        self.fluxes.leave_to_band(&faces)
        return limited

    cdef int make_faces_along(self, Py_ssize_t row) noexcept nogil:
        cdef int lenders = self.law.adaptive, ghosts = self.block.ghosts, k
        cdef real* around[5]
        cdef Faces faces
        self.unpair(row, 0, ghosts)
        if self.is_stratified(0):
            self.weigh(row, 0)
        self.aim_along(&faces, row, self.widest_pair(), lenders)
        self.fluxes.wide_pairs(&faces)
        self.aim_along(&faces, row, lenders, lenders)
        self.fluxes.start(&faces)
        if self.fluxes.viscosity is not None:
            if self.law.dimensions > 1:
                for k in range(5):
                    around[k] = self.cells(row + k - 2) - ghosts
                self.fluxes.viscosity.differentiate(
                    self.metric(1, row, 0), around, 1, self.sheet.width + 2 * ghosts
                )
            self.aim_along(&faces, row, 1, 1)
            self.fluxes.viscosity.point_fluxes(&faces)

        self.aim_along(&faces, row, 0, 0)
        cdef int limited = self.fluxes.finish(&faces)
        cdef Py_ssize_t wall = self.sheet.level * self.block.cells[1] + row
        if self.sheet.column == 0:
            self.close_side(&faces, 0, wall, 0, 1)
        if self.sheet.column + self.sheet.width == self.block.cells[0]:
            self.close_side(&faces, 1, wall, self.sheet.width, 1)
        self.fluxes.leave_to_band(&faces)
        return limited

    cdef int finish_row(self, Py_ssize_t row) noexcept nogil:
        cdef RowFluxes flux = RowFluxes(
            &self.rows.along[MARGIN], self.between(row), self.between(row + 1),
            self.metric(0, row, 0), self.metric(self.sheet.axis, row, 0),
        )
        cdef Py_ssize_t at = self.place(row), stride = self.block.stride
        cdef int variables = self.fluxes.variables, width = self.sheet.width
        if self.sheet.axis == 2:
            store_outflow_z(&self.stage, flux, at, stride, variables, width)
            if self.gravity is not None:
                self.add_gravity(row, flux, 2, 3, -1)  # since the target holds an outflow
            return 0

        cdef int limited = self.make_faces_along(row)
        specialised(
            update_row, self.law.dimensions, self.stage, flux, at, stride, variables, width
        )
        cdef real dt = self.stage.weight * self.stage.dt
        cdef int radius = self.geometry.radial_axis()
        if radius >= 0:
            add_flaring(
                self.column(row, flux, radius), dt, &self.stage.target[at], stride, variables,
                width, self.fluxes.viscosity is not None,
            )
        if self.gravity is not None:
            self.add_gravity(row, flux, 0, min(self.law.dimensions, 2), self.stage.weight)
        cdef const unsigned char* cover = self.cover_of(row, 0)
        if cover != NULL:
            take_back(&self.stage, cover, at, stride, variables, width)
        self.force(at, width)
        return limited

    cdef inline void force(self, Py_ssize_t at, int size) noexcept nogil:
        if self.forcing != NULL and not self.stage.rate_only:
            add_forcing(
                &self.forcing[at], self.stage.weight * self.stage.dt, &self.stage.target[at],
                self.block.stride, self.fluxes.variables, size,
            )

    cdef inline Column column(self, Py_ssize_t row, RowFluxes flux, int axis) noexcept nogil:
        cdef const real* cells = self.cells(row)
        if axis:
            return Column(axis, flux.between, cells, self.cells(row - 1), flux.below, flux.above)
        return Column(axis, flux.along_x, cells, cells - 1, flux.along, flux.along + 1)

    cdef void add_gravity(
        self, Py_ssize_t row, RowFluxes flux, int first_axis, int end_axis, real weight
    ) noexcept nogil:
        cdef Py_ssize_t at = self.place(row), stride = self.block.stride
        cdef real* target = &self.stage.target[at]
        cdef int axis
        for axis in range(first_axis, end_axis):
            self.gravity.push(
                self.column(row, flux, axis), at, weight, self.stage.dt,
                &target[(MOMENTUM + axis) * stride], self.sheet.width,
            )
        self.gravity.hand_over_work(&target[ENERGY * stride], self.sheet.width)
