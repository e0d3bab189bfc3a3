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
