# The cells of a sheet that need no fluxes: those that a body covers, and those in uniform gas.
#
# The two faces of a cell in uniform gas have the same flux to the last bit, so leaving both out
# changes nothing. The march takes the other cells in rectangles, each like a block of its own.

cdef enum:
    RESTART = 3  # starting a rectangle costs as much as so many of its rows
    PAUSE = 16  # stages without a search, after one that has found nothing idle


cdef struct Span:
    # Columns of a strip. There are none unless start < end.
    int start
    int end


cdef struct Sheet:
    # Rows along x, stacked along y or z: a whole strip of the block, or a rectangle of that.
    int axis  # along which the rows are stacked
    int across  # the third axis
    Py_ssize_t level  # the sheet's place along the third axis
    Py_ssize_t column  # where it starts along x
    int width
    Py_ssize_t first_row
    Py_ssize_t end_row


cdef inline Py_ssize_t place_in(const Layout* block, Sheet sheet, Py_ssize_t row) noexcept nogil:
    """Where a row of a sheet starts in a component."""
    return (
        block.origin + sheet.column + row * block.step[sheet.axis]
        + sheet.level * block.step[sheet.across]
    )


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
    cdef int dimensions, variables
    cdef bint is_gas
    cdef const unsigned char[:, :, ::1] walls
    cdef bint is_allowed
    cdef int pause
    cdef Scratch memory
    cdef Span* varying  # of each row of a sheet, its ghosts too
    cdef Span* busy
    # For the present stage.
    cdef const real* state
    cdef Cover cover  # or None
    cdef bint skips_uniform, is_viscous, has_found
    cdef Py_ssize_t skipped  # cells so far, in 3D once for each pass

    cdef int allot(self, Law law, const Layout* block, int variables, walls) except -1:
        cdef Py_ssize_t rows = max(block.cells[1], block.cells[2]) + 2 * block.ghosts
        self.block, self.walls, self.variables = block[0], walls, variables
        self.dimensions, self.is_gas = law.dimensions, law.components > 1
        self.memory = Scratch(2 * rows * sizeof(Span))
        self.varying = <Span*>self.memory.start + block.ghosts
        self.busy, self.is_allowed = self.varying + rows, True
        return 0

    cdef bint start_stage(
        self, const real* state, Cover cover, bint skips_uniform, bint is_viscous
    ) noexcept:
        """Say whether the stage is to look for idle cells."""
        self.state, self.cover = state, cover
        self.skips_uniform, self.is_viscous = skips_uniform, is_viscous
        self.pause = 0 if self.has_found else (self.pause + 1) % PAUSE
        self.has_found = False
        return self.pause <= 1 and self.is_allowed and self.dimensions > 1 and (
            skips_uniform or cover is not None
        )

    cdef void find_busy(self, Sheet sheet) noexcept nogil:
        """Fill `busy` with whole vectors, but at the end of a row."""
        cdef int ghosts = self.block.ghosts, k
        cdef const unsigned char* cover
        cdef Py_ssize_t row
        cdef Span span, uncovered
        if self.skips_uniform:
            for row in range(-ghosts, sheet.end_row + ghosts):
                self.varying[row] = self.varying_in(sheet, row)
            self.add_sides(sheet)
        for row in range(sheet.end_row):
            span = uncovered = Span(0, sheet.width)
            if self.skips_uniform:
                span = no_span()
                for k in range(-ghosts, ghosts + 1):
                    span = hull(span, self.varying[row + k])
                span = Span(span.start - ghosts, span.end + ghosts)
            cover = self.cover_of(sheet, row)
            if cover != NULL:
                uncovered = flagged(cover, CELL_COVERED, False, uncovered)
            span = Span(max(span.start, uncovered.start), min(span.end, uncovered.end))
            self.busy[row] = no_span()
            if span_length(span):
                self.busy[row].start = span.start // LANES * LANES
                self.busy[row].end = min(whole_vectors(span.end), sheet.width)

    cdef inline const unsigned char* cover_of(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        if self.cover is None:
            return NULL
        return self.cover.from_place(place_in(&self.block, sheet, row))

    cdef inline Span varying_in(self, Sheet sheet, Py_ssize_t row) noexcept nogil:
        """The cells that differ from a neighbour on which a flux depends, or that have a flag."""
        cdef const real* cells = self.state + place_in(&self.block, sheet, row)
        cdef const unsigned char* cover = self.cover_of(sheet, row)
        cdef Span columns = Span(-self.block.ghosts, sheet.width + self.block.ghosts)
        cdef Span span = no_span() if cover == NULL else flagged(cover, 255, True, columns)
        cdef int k
        if row + 1 < sheet.end_row + self.block.ghosts:
            span = self.differing(cells, self.block.step[sheet.axis], columns, span)
        if sheet.axis == 1 or self.is_viscous:
            span = self.differing(cells, 1, Span(columns.start, columns.end - 1), span)
        if self.dimensions == 3 and self.is_viscous:
            for k in range(-2, 3):
                span = self.differing(cells, k * self.block.step[sheet.across], columns, span)
        return span

    cdef inline Span differing(
        self, const real* cells, Py_ssize_t step, Span columns, Span span
    ) noexcept nogil:
        """Widen a span over the columns whose cells differ from those `step` further on."""
        cdef mask differs
        cdef int i = columns.start
        while i < min(span.start, columns.end):
            differs = self.differs(&cells[i], step) & within(i, columns.start, columns.end)
            if anywhere(differs):
                span = hull(span, Span(i + first_lane(differs), i + last_lane(differs) + 1))
            i += LANES
        i = columns.end - 1 - (columns.end - 1 - columns.start) % LANES
        while span_length(span) and i + LANES > span.end and i >= columns.start:
            differs = self.differs(&cells[i], step) & within(i, columns.start, columns.end)
            if anywhere(differs):
                span.end = max(span.end, i + last_lane(differs) + 1)
            i -= LANES
        return span

    cdef inline mask differs(self, const real* cells, Py_ssize_t step) noexcept nogil:
        cdef mask differs = unequal(load(cells), load(cells + step))
        for _ in range(1, self.variables):
            cells += self.block.stride
            differs = differs | unequal(load(cells), load(cells + step))
        return differs

    cdef void add_sides(self, Sheet sheet) noexcept nogil:
        cdef Py_ssize_t row, first = sheet.level * self.block.cells[0] + sheet.column
        cdef int side, i
        for side in range(2):
            row = side * (sheet.end_row - 1)
            for i in range(sheet.width):
                self.add_face(sheet, sheet.axis, self.walls[sheet.axis, side, first + i], row, i)
            i = side * (sheet.width - 1)
            if sheet.axis == 1 and sheet.column + i == side * (self.block.cells[0] - 1):
                for row in range(sheet.end_row):
                    self.add_face(
                        sheet, 0, self.walls[0, side, sheet.level * sheet.end_row + row], row, i
                    )

    cdef inline void add_face(
        self, Sheet sheet, int axis, int flags, Py_ssize_t row, int i
    ) noexcept nogil:
        """A side that sets a flux, or stops one that is not zero, makes its cell vary."""
        cdef const real* cell = self.state + place_in(&self.block, sheet, row) + i
        if flags & FLUX_GIVEN or flags & WALL and (
            not self.is_gas or cell[(MOMENTUM + axis) * self.block.stride] != 0
        ):
            self.varying[row] = hull(self.varying[row], Span(i, i + 1))

    cdef Sheet rectangle(self, Sheet sheet, Py_ssize_t first) noexcept nogil:
        """From a row on, as far as its idle cells cost less than starting another would."""
        cdef Span span = self.busy[first], wider
        cdef Py_ssize_t row, end = first + 1, waste = 0
        for row in range(first + 1, sheet.end_row if span_length(span) else 0):
            wider = hull(span, self.busy[row])
            waste += (span_length(wider) - span_length(span)) * (row - first)
            waste += span_length(wider) - span_length(self.busy[row])
            if waste > RESTART * span_length(wider):
                break
            if span_length(self.busy[row]):
                span, end = wider, row + 1
        self.skipped += (sheet.width - span_length(span)) * (end - first)
        self.has_found |= span_length(span) < sheet.width
        sheet.column += span.start if span_length(span) else 0
        sheet.width, sheet.first_row, sheet.end_row = span_length(span), first, end
        return sheet
