# What the sweep leaves to the band near the walls. It passes over those cells and faces like any
# others, and then erases what it found there.

cpdef enum:
    # The flags of a cell. The first two are shifted left by an axis.
    FACE_COVERED = 1  # the face below the cell is near a wall, or closed
    UNPAIRED = 8  # one of its two faces is, so no wide pair may pass through the cell
    CELL_COVERED = 64  # all of its faces are


@cython.final
cdef class Cover:
    cdef const unsigned char[:, ::1] flags  # laid out like a component
    cdef const unsigned char[::1] is_touched  # each row

    def __init__(self, flags):
        self.flags, self.is_touched = flags, flags.any(axis=1).view("u1")

    cdef inline const unsigned char* from_place(self, Py_ssize_t place) noexcept nogil:
        """The flags from a cell on, or NULL if its row has none."""
        return &self.flags[0, 0] + place if self.is_touched[place // self.flags.shape[1]] else NULL


cdef void erase(
    real* row, int quantity, int count, const unsigned char* flags, int flag, int size
) noexcept nogil:
    """Zero some quantities of the cells or faces that have a flag."""
    cdef int i, k
    for k in range(quantity, quantity + count):
        for i in range(size):
            if flags[i] & flag:
                row[k * PITCH + i] = 0


cdef inline void erase_covered(const Faces* faces, int quantity, int count) noexcept nogil:
    if faces.cover != NULL:
        erase(faces.here, quantity, count, faces.cover, FACE_COVERED << faces.axis, faces.size)


cdef mask uncovered(const Faces* faces, int i) noexcept nogil:
    cdef real is_covered[LANES]
    cdef int lane
    for lane in range(LANES):
        is_covered[lane] = faces.cover[i + lane] & (FACE_COVERED << faces.axis)
    return less(load(is_covered), 1)
