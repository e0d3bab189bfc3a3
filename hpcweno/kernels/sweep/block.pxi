# A block in memory, and what is known of its rows during a stage.

cdef struct Layout:
    Py_ssize_t cells[3]
    Py_ssize_t step[3]  # from a cell to the next
    Py_ssize_t stride  # from a component to the next
    Py_ssize_t origin  # from the start of a component to its first interior cell
    int ghosts
    bint owns_low[3]


@cython.final
cdef class RowPressures:
    """The range of the pressure in each strip of each row, found when it is first asked for.

    In 3D a row needs sensors across its sheet, from rows that are in no ring. Mostly their ranges
    show that there is nothing to sense, and so they are read once in place of four times.
    """

    cdef Law law
    cdef Layout block
    cdef const double* state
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

    cdef void start_stage(self, const double* state) noexcept nogil:
        self.state = state
        memset(self.ranges, 0, self.count * sizeof(Interval))

    cdef inline Interval of(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        """Rows are counted as in memory. A strip includes the ghosts to each side."""
        cdef Interval* known = &self.ranges[column // STRIP * self.rows + row]
        cdef Line line
        if known.high == 0:
            line = Line(
                &self.state[row * self.block.step[1] + column],
                self.block.stride,
                min(STRIP, self.block.cells[0] - column) + 2 * self.block.ghosts,
            )
            known[0] = self.law.pressure_range(&line)
        return known[0]


# Copying ghost layers. Their rows may be a few cells long, which NumPy and MPI handle slowly.

cdef struct Rectangle:
    Py_ssize_t rows
    Py_ssize_t columns
    Py_ssize_t target_step[2]
    Py_ssize_t source_step[2]


@cython.final
cdef class Copy:
    """A function that sets one view, shaped (component, *cells), from another."""

    cdef double[:, :, :, :] target
    cdef const double[:, :, :, :] source

    def __init__(self, target, source):
        if target.shape != source.shape:
            raise ValueError("the views must have one shape")
        widened = (slice(None), *[None] * (4 - target.ndim))
        target, source = target[widened], source[widened]
        self.target, self.source = target, source

    def __call__(self):
        cdef Py_ssize_t k, plane
        cdef Rectangle shape = Rectangle(
            self.target.shape[2], self.target.shape[3],
            [self.target.strides[2] // 8, self.target.strides[3] // 8],
            [self.source.strides[2] // 8, self.source.strides[3] // 8],
        )
        for k in range(self.target.shape[0]):
            for plane in range(self.target.shape[1]):
                copy_plane(&self.target[k, plane, 0, 0], &self.source[k, plane, 0, 0], shape)


cdef inline void copy_rows(
    double* target, const double* source, Rectangle shape, Py_ssize_t columns
) noexcept nogil:
    cdef Py_ssize_t row, length = columns * sizeof(double)
    for row in range(shape.rows):
        memcpy(&target[row * shape.target_step[0]], &source[row * shape.source_step[0]], length)


cdef inline void copy_plane(double* target, const double* source, Rectangle shape) noexcept nogil:
    cdef Py_ssize_t row, column
    if not shape.target_step[1] == shape.source_step[1] == 1:
        for row in range(shape.rows):
            for column in range(shape.columns):
                target[row * shape.target_step[0] + column * shape.target_step[1]] = (
                    source[row * shape.source_step[0] + column * shape.source_step[1]]
                )
    # With the usual depths of ghosts as constants, a row takes a move or two and no call.
    elif shape.columns == 2:
        copy_rows(target, source, shape, 2)
    elif shape.columns == 3:
        copy_rows(target, source, shape, 3)
    elif shape.columns == 4:
        copy_rows(target, source, shape, 4)
    else:
        copy_rows(target, source, shape, shape.columns)
