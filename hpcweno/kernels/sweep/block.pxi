# A block in memory, and what is known of its rows during a stage.

cdef struct Layout:
    Py_ssize_t cells[3]
    Py_ssize_t step[3]  # from a cell to the next
    Py_ssize_t stride  # from a component to the next
    Py_ssize_t origin  # from the start of a component to its first interior cell
    int ghosts
    bint owns_low[3]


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


@cython.final
cdef class RowPressures:
    """The range of the pressure in each strip of each row, found when it is first asked for.

    In 3D a row needs sensors across its sheet, from rows that are in no ring. Mostly their ranges
    show that there is nothing to sense, and so they are read once in place of four times.
    """

    cdef Law law
    cdef Layout block
    cdef const real* state
    cdef Scratch memory
    cdef Interval* ranges
    cdef Py_ssize_t rows, count

    cdef int allot(self, Law law, const Layout* block) except -1:
        self.law, self.block = law, block[0]
        self.rows = block.stride // block.step[1]
        self.count = self.rows * ((block.cells[0] + STRIP - 1) // STRIP)
        self.memory = Scratch(self.count * sizeof(Interval))
        self.ranges = <Interval*>self.memory.start
        return 0

    cdef void start_stage(self, const real* state) noexcept nogil:
        self.state = state
        memset(self.ranges, 0, self.count * sizeof(Interval))

    cdef inline Interval of(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        """Rows are counted as in memory. The column's strip includes the ghosts to each side."""
        cdef Interval* known = &self.ranges[column // STRIP * self.rows + row]
        cdef Line line
        if known.high == 0:
            column -= column % STRIP
            line = Line(
                &self.state[row * self.block.step[1] + column],
                self.block.stride,
                min(STRIP, self.block.cells[0] - column) + 2 * self.block.ghosts,
            )
            known[0] = self.law.pressure_range(&line)
        return known[0]
