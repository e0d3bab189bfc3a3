# Copying ghost layers. Their rows may be a few cells long, which NumPy and MPI handle slowly.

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
        if target.shape[3] < min(CACHE_LINE, target.shape[2]):
            target, source = target.swapaxes(2, 3), source.swapaxes(2, 3)
        self.target, self.source = target, source

    def __call__(self):
        cdef Py_ssize_t k, plane, row
        for k in range(self.target.shape[0]):
            for plane in range(self.target.shape[1]):
                for row in range(self.target.shape[2]):
                    copy_line(
                        &self.target[k, plane, row, 0], self.target.strides[3] // 8,
                        &self.source[k, plane, row, 0], self.source.strides[3] // 8,
                        self.target.shape[3],
                    )


cdef inline void copy_line(
    double* target, Py_ssize_t target_step, const double* source, Py_ssize_t source_step,
    Py_ssize_t size,
) noexcept nogil:
    cdef Py_ssize_t i
    if target_step == source_step == 1:
        memcpy(target, source, 8 * size)
    else:
        for i in range(size):
            target[i * target_step] = source[i * source_step]
