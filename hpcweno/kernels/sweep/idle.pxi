# The cells that need no fluxes: those that a body covers, and those in uniform gas.
#
# The two faces of a cell in uniform gas have the same flux to the last bit, so leaving both out
# changes nothing. The march takes the other cells in rectangles, each like a block of its own.

cdef enum:
    REACH = 3  # A face in gas that is uniform so far has no overdraft, and so needs no lender.
    RESTART = 3  # starting a rectangle costs as much as so many of its rows
    ROWS_AHEAD = 3  # are fetched early, since a search goes to and fro
    PAUSE = 16  # stages from a search that finds nothing idle to the next


cdef struct Span:
    # Columns of a strip. There are none unless start < end.
    int start
    int end


cdef inline Span no_span() noexcept nogil:
    return Span(PITCH, -PITCH)


cdef inline int span_length(Span span) noexcept nogil:
    return max(span.end - span.start, 0)


cdef inline Span hull(Span a, Span b) noexcept nogil:
    return Span(min(a.start, b.start), max(a.end, b.end))


cdef Span flagged(const unsigned char* flags, int flag, bint is_set, Span columns) noexcept nogil:
    while columns.start < columns.end and (flags[columns.start] & flag != 0) != is_set:
        columns.start += 1
    while columns.start < columns.end and (flags[columns.end - 1] & flag != 0) != is_set:
        columns.end -= 1
    return columns if span_length(columns) else no_span()


@cython.final
cdef class Idling:
    cdef Layout block
    cdef int dimensions, variables, reach
    cdef bint is_gas
    cdef const unsigned char[:, :, ::1] walls
    cdef Scratch memory
    cdef Py_ssize_t rows  # of the block in memory, its ghosts too
    cdef Span* varying  # for each row of one strip, the cells that differ from a next one
    cdef Span* busy  # for each row of each strip, the cells that need their fluxes
    cdef bint is_allowed
    cdef int waited  # stages since a search found something
    cdef Py_ssize_t skipped  # cells so far
    # For the present stage.
    cdef const real* state
    cdef Cover cover  # or None
    cdef bint skips_uniform, is_viscous

    cdef int allot(self, Law law, const Layout* block, int variables, walls) except -1:
        self.block, self.walls, self.variables = block[0], walls, variables
        self.dimensions, self.is_gas = law.dimensions, law.components > 1
        self.reach, self.is_allowed = min(block.ghosts, <int>REACH), law.dimensions > 1
        self.rows = block.stride // block.step[1] if self.is_allowed else 0
        self.memory = Scratch((2 + block.cells[0] // STRIP) * self.rows * sizeof(Span))
        self.varying = <Span*>self.memory.start
        self.busy = self.varying + self.rows
        return 0

    cdef bint search(
        self, const real* state, Cover cover, bint skips_uniform, bint is_viscous
    ) noexcept:
        """Fill `busy` for a stage, and say whether any cell is idle."""
        cdef Py_ssize_t column = 0, idle = 0
        self.state, self.cover = state, cover
        self.skips_uniform, self.is_viscous = skips_uniform, is_viscous
        if self.is_allowed and (skips_uniform or cover is not None) and self.waited % PAUSE == 0:
            while column < self.block.cells[0]:
                idle += self.search_strip(
                    Sheet(1, 2, 0, column, min(STRIP, self.block.cells[0] - column), 0, 0)
                )
                column += STRIP
        self.waited, self.skipped = 0 if idle else (self.waited + 1) % PAUSE, self.skipped + idle
        return idle > 0

    cdef inline Py_ssize_t number(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        """Of a row, among all in memory."""
        cdef Py_ssize_t y = row if sheet.axis == 1 else sheet.level, ghosts = self.block.ghosts
        cdef Py_ssize_t z = row if sheet.axis == 2 else sheet.level
        return y + ghosts + (self.dimensions == 3) * (z + ghosts) * self.plane_rows()

    cdef inline Py_ssize_t plane_rows(self) noexcept nogil:
        return self.block.cells[1] + 2 * self.block.ghosts

    cdef inline Span* busy_in(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        """Whole vectors, but at the end of a strip."""
        return &self.busy[sheet.column // STRIP * self.rows + self.number(sheet, row)]

    cdef Py_ssize_t search_strip(self, Sheet sheet) noexcept nogil:
        """Returns how many cells are idle."""
        cdef int beyond = self.reach * (self.dimensions == 3)
        cdef Py_ssize_t row, level, idle = 0
        for level in range(-beyond, self.block.cells[2] + beyond if self.skips_uniform else 0):
            sheet.level = level
            for row in range(-self.reach, self.block.cells[1] + self.reach):
                self.varying[self.number(sheet, row)] = self.varying_in(sheet, row)
        for level in range(self.block.cells[2]):
            sheet.level = level
            for row in range(self.block.cells[1]):
                self.busy_in(sheet, row)[0] = self.find_busy(sheet, row)
                idle += sheet.width - span_length(self.busy_in(sheet, row)[0])
        return idle

    cdef inline Span find_busy(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        cdef Span span = Span(0, sheet.width), uncovered = span
        cdef const unsigned char* cover = self.cover_of(sheet, row)
        if self.skips_uniform:
            span = hull(self.disturbed(self.number(sheet, row)), self.beside_sides(sheet, row))
        if cover != NULL:
            uncovered = flagged(cover, CELL_COVERED, False, uncovered)
        span = Span(max(span.start, uncovered.start), min(span.end, uncovered.end))
        if not span_length(span):
            return no_span()
        return Span(span.start // LANES * LANES, min(whole_vectors(span.end), sheet.width))

    cdef inline const unsigned char* cover_of(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        if self.cover is None:
            return NULL
        return self.cover.from_place(place_in(&self.block, sheet, row))

    cdef inline Span varying_in(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        """A cell with a flag of the cover counts too. Each search stops at its first find."""
        cdef const real* cells = self.state + place_in(&self.block, sheet, row)
        cdef const unsigned char* cover = self.cover_of(sheet, row)
        cdef int first = -self.reach, end = sheet.width + self.reach - 1, i = first
        cdef Span span = no_span() if cover == NULL else flagged(cover, 255, True, Span(first, end))
        cdef Py_ssize_t y = self.way_on(1, row), z = self.way_on(2, sheet.level)
        cdef mask differs
        while i < min(span.start, end):
            differs = self.differs(&cells[i], y, z) & within(i, first, end)
            if anywhere(differs):
                span = hull(span, Span(i + first_lane(differs), i + last_lane(differs) + 1))
            i += LANES
        i = end - 1 - (end - 1 - first) % LANES
        while span_length(span) and i + LANES > span.end and i >= first:
            differs = self.differs(&cells[i], y, z) & within(i, first, end)
            if anywhere(differs):
                span.end = max(span.end, i + last_lane(differs) + 1)
            i -= LANES
        return span

    cdef inline Py_ssize_t way_on(self, int axis, Py_ssize_t index) noexcept nogil:
        """To the next cell along an axis, or 0 if that is out of reach."""
        cdef bint has_next = index + 1 < self.block.cells[axis] + self.reach
        return self.block.step[axis] if has_next and axis < self.dimensions else 0

    cdef inline mask differs(self, const real* cells, Py_ssize_t y, Py_ssize_t z) noexcept nogil:
        cdef mask differs = less(splat(0), 0)
        cdef lanes own
        for _ in range(self.variables):
            prefetch(cells + z + ROWS_AHEAD * y)
            own = load(cells)
            differs = differs | unequal(own, load(cells + 1))
            differs = differs | unequal(own, load(cells + y)) | unequal(own, load(cells + z))
            cells += self.block.stride
        return differs

    cdef inline Span disturbed(self, Py_ssize_t number) noexcept nogil:
        """The cells in reach of a varying one: along an axis, or with viscosity in any way."""
        cdef int reach = self.reach, deep = reach * (self.dimensions == 3), y, z
        cdef const Span* own = &self.varying[number]
        cdef Span around = no_span(), along = own[0]
        for y in range(-reach, reach):
            around = hull(around, own[y])
        for z in range(-deep, deep):
            around = hull(around, own[z * self.plane_rows()])
            for y in range(-reach, reach if self.is_viscous else -reach):
                around = hull(around, own[z * self.plane_rows() + y])
        if self.is_viscous:
            along = around
        return hull(around, Span(along.start - reach + 1, along.end + reach))

    cdef inline Span beside_sides(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        """The cells whose side sets a flux, or stops one that is not zero."""
        cdef const Py_ssize_t* cells = self.block.cells
        cdef const real* state = self.state + place_in(&self.block, sheet, row)
        cdef Py_ssize_t level = sheet.level, along_y = level * cells[0] + sheet.column
        cdef Py_ssize_t along_z = row * cells[0] + sheet.column
        cdef Span span = no_span()
        cdef int side, i
        for side in range(2):
            i = side * (sheet.width - 1)
            if sheet.column + i == side * (cells[0] - 1):
                span = self.with_face(span, 0, side, level * cells[1] + row, state, i)
            for i in range(sheet.width if row == side * (cells[1] - 1) else 0):
                span = self.with_face(span, 1, side, along_y + i, state, i)
            if self.dimensions == 3 and level == side * (cells[2] - 1):
                for i in range(sheet.width):
                    span = self.with_face(span, 2, side, along_z + i, state, i)
        return span

    cdef inline Span with_face(
        self, Span span, int axis, int side, Py_ssize_t face, const real* state, int i
    ) noexcept nogil:
        cdef int flags = self.walls[axis, side, face]
        if flags & FLUX_GIVEN or flags & WALL and (
            not self.is_gas or state[(MOMENTUM + axis) * self.block.stride + i] != 0
        ):
            return hull(span, Span(i, i + 1))
        return span

    cdef Sheet rectangle(self, Sheet sheet, Py_ssize_t first) noexcept nogil:
        """From a row on, as far as its idle cells cost less than starting another would."""
        cdef Span span = self.busy_in(sheet, first)[0], own, wider
        cdef Py_ssize_t row, end = first + 1, waste = 0
        for row in range(first + 1, sheet.end_row if span_length(span) else 0):
            own = self.busy_in(sheet, row)[0]
            wider = hull(span, own)
            waste += (span_length(wider) - span_length(span)) * (row - first)
            waste += span_length(wider) - span_length(own)
            if waste > RESTART * span_length(wider):
                break
            if span_length(own):
                span, end = wider, row + 1
        sheet.column += span.start if span_length(span) else 0
        sheet.width, sheet.first_row, sheet.end_row = span_length(span), first, end
        return sheet
