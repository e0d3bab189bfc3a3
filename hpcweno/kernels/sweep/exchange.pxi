# What passes between blocks: ghost layers, and surveys.
#
# The rows of a ghost layer may be a few cells long, which NumPy and MPI handle slowly.

cdef struct Cuboid:
    # An array's cells, by component, plane, row and column. The steps are in bytes.
    char* start
    Py_ssize_t step[4]


@cython.final
cdef class Copy:
    """A function that sets one view, shaped (component, *cells), from another of its precision."""

    cdef Cuboid target, source
    cdef Py_ssize_t shape[4]
    cdef Py_ssize_t length  # of a piece that is contiguous in both, in bytes
    cdef tuple owners

    def __init__(self, target, source):
        if target.shape != source.shape or target.dtype != source.dtype:
            raise ValueError("the views must have one shape and one precision")
        if not target.flags.writeable:
            raise ValueError("the target is read-only")
        widened = (slice(None), *[None] * (4 - target.ndim))
        target, source = self.owners = target[widened], source[widened]
        self.target.start, self.target.step = <char*><size_t>target.ctypes.data, target.strides
        self.source.start, self.source.step = <char*><size_t>source.ctypes.data, source.strides
        self.shape, self.length = target.shape, target.itemsize
        if self.target.step[3] == self.source.step[3] == self.length:
            self.length, self.shape[3] = self.length * self.shape[3], 1

    def __call__(self):
        # With the usual depths of ghosts as constants, a piece takes a move or two and no call.
        if self.length == 8:
            self.copy_pieces(8)
        elif self.length == 16:
            self.copy_pieces(16)
        elif self.length == 24:
            self.copy_pieces(24)
        elif self.length == 32:
            self.copy_pieces(32)
        else:
            self.copy_pieces(self.length)

    cdef inline void copy_pieces(self, Py_ssize_t length) noexcept nogil:
        cdef Cuboid target = self.target, source = self.source
        cdef Py_ssize_t k, plane, row, column, rows = self.shape[2]
        cdef char* to
        cdef const char* of
        for k in range(self.shape[0]):
            for plane in range(self.shape[1]):
                for column in range(self.shape[3]):
                    to = first_row(target, k, plane, column)
                    of = first_row(source, k, plane, column)
                    for row in range(rows):
                        memcpy(&to[row * target.step[2]], &of[row * source.step[2]], length)


cdef inline char* first_row(
    Cuboid cells, Py_ssize_t component, Py_ssize_t plane, Py_ssize_t column
) noexcept nogil:
    return cells.start + component * cells.step[0] + plane * cells.step[1] + column * cells.step[3]


def sum_and_max(const unsigned char[::1] others, unsigned char[::1] own, datatype):
    """Merge two ranks' surveys, each of totals and then as many peaks. MPI calls this."""
    cdef const double* theirs = <const double*>&others[0]
    cdef double* ours = <double*>&own[0]
    cdef Py_ssize_t half = own.shape[0] // (2 * sizeof(double)), k
    for k in range(half):
        ours[k] += theirs[k]
    for k in range(half, 2 * half):
        if theirs[k] > ours[k] or isnan(theirs[k]):
            ours[k] = theirs[k]
