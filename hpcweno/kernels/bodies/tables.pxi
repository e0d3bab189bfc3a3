# How the band near the walls keeps its cells and faces. hpcweno/bodies/band.py makes the tables.
#
# They are lists, cut into rows like the sweep's, so the sweep's kernels serve them too. A row's
# neighbours are first gathered into rows of their own. A cell's faces are numbered 2 axis + side.

cpdef enum:
    LIST_ROW = STRIP
    LIST_PITCH = PITCH

cpdef enum CellNumber:
    IS_OWN = 0  # 1 if the sweep has no part in the cell
    INVERSE_VOLUME = 1
    PERIMETER = 2
    SPREAD = 3  # S
    INVERSE_RADIUS = 4
    WALL_AREA = 5
    GRIPS = 6  # 1 at a no-slip wall
    WALL_TEMPERATURE = 7  # in the user's degrees; 0 if the wall is adiabatic
    WALL_CLOSENESS = 8  # 1 / δ*: the wall's shear comes from the gas δ* away from it
    TO_WALL_LAYER = 9  # δ - δ*: from the centroid to that gas
    WALL_NORMAL = 10  # + axis
    TO_WALL = 13  # + axis
    IS_JOINED = 16  # + face
    OPEN_AREA = 22  # + face
    NEAR_AREA = 28  # + face: 0 for a wide one
    SLOPE_WEIGHT = 34  # + 3 face + axis
    CENTRE_TO_WALL = 52  # + axis. Gravity has each cell at its centre, and not its centroid
    CELL_NUMBERS = 55

cpdef enum FaceNumber:
    FACE_CLOSENESS = 0  # 1 / |d|, or less
    BETWEEN_CELLS = 1  # d, + axis
    EXPOSURE = 4  # P / V of the left and of the right cell
    TO_FACE = 6  # + 3 side + axis: from a centroid to the face's, less a sixth of the way across
    SPREADING = 12  # S / P of the left and of the right cell
    FACE_NUMBERS = 14

cpdef enum CellLink:
    PLACE = 0  # in a component of the state
    NEIGHBOUR = 1  # + face: the cell itself behind a closed one
    NEAR_FACE = 7  # + face: or -1
    CELL_LINKS = 13

cpdef enum FaceLink:
    STENCIL = 0  # + cell. The last cell before a wall is repeated
    ON_SIDE = 6  # 2 k + side for the k-th face of a side of the block, or -1
    FACE_LINKS = 7

cdef enum:
    # The variables that are reconstructed. Of the cell's quantities, they follow the density,
    # which in a mixture is that of the moles.
    DENSITY = 0
    FLOW = 1  # + axis
    STRESS = FLOW + 3
    WARMTH = STRESS + 1
    PRIMITIVES = WARMTH + 1
    # What a cell of the band has beyond the sweep's quantities.
    SLOPE = CELL_QUANTITIES  # + 3 primitive + axis
    TRUST = SLOPE + 3 * PRIMITIVES  # ℓ, the share of its slopes that a cell may use
    SOLVENCY = TRUST + 1  # s, the share of its faces' debts of entropy that it can pay
    PULL = SOLVENCY + 1  # + axis: the force of gravity on a unit of volume
    WALL_HEAD = PULL + 3  # + axis: what an atmosphere's pressure gains from the centre to the wall
    WALL_PRESSURE = WALL_HEAD + 3
    WALL_FLUX = WALL_PRESSURE + 1  # + component, times the area
    BAND_CELL_QUANTITIES = WALL_FLUX + MOST_COMPONENTS
    # And a face.
    RECONSTRUCTED_FLUX = FACE_QUANTITIES + BEFORE_MASS  # like FLUX, and then its dissipation
    CORRECTION = RECONSTRUCTED_FLUX + 2 * FLUX_ROWS  # H - L, + component
    SAFE_LOSS = CORRECTION + MOST_COMPONENTS  # e of L. ENTROPY_LOSS is that of H
    CENTRAL_MASS = SAFE_LOSS + 1
    BAND_FACE_QUANTITIES = CENTRAL_MASS + 1


cdef struct Listed:
    # A row of a list.
    real* row
    const real* numbers  # laid out like a row
    const Py_ssize_t* links  # likewise
    int size


cdef inline int quantity_of(bint mixed, int primitive) noexcept nogil:
    return moles_row(mixed) if primitive == DENSITY else VELOCITY + primitive - FLOW


cdef inline Py_ssize_t rows_for(Py_ssize_t entries) noexcept nogil:
    return (entries + STRIP - 1) // STRIP


cdef inline const Py_ssize_t* linked(Listed listed, int link) noexcept nogil:
    return listed.links + link * PITCH


@cython.final
cdef class List:
    cdef const real[:, :, ::1] numbers
    cdef const Py_ssize_t[:, :, ::1] links
    cdef Scratch memory
    cdef int quantities
    cdef Py_ssize_t length
    cdef Py_ssize_t inside  # so many come first, and belong to the block

    def __init__(self, tables, int quantities):
        self.numbers, self.links, self.length, self.inside = tables[:4]
        self.quantities = quantities
        self.memory = Scratch(self.numbers.shape[0] * quantities * PITCH * sizeof(real))

    cdef inline real* entry(self, Py_ssize_t number) noexcept nogil:
        cdef real* row = <real*>self.memory.start + number // STRIP * self.quantities * PITCH
        return row + number % STRIP

    cdef inline Listed row(self, Py_ssize_t row, Py_ssize_t end) noexcept nogil:
        """Of the entries before `end`."""
        return Listed(
            self.entry(row * STRIP), &self.numbers[row, 0, 0], &self.links[row, 0, 0],
            min(STRIP, end - row * STRIP),
        )

    cdef void gather(
        self, real* row, int first, int end, const Py_ssize_t* entries, int size
    ) noexcept nogil:
        """Copy some quantities of some entries into a row. Those of entry -1 are zero."""
        cdef const real* entry
        cdef int i, k
        for i in range(size):
            if entries[i] < 0:
                for k in range(first, end):
                    row[k * PITCH + i] = 0
            else:
                entry = self.entry(entries[i])
                for k in range(first, end):
                    row[k * PITCH + i] = entry[k * PITCH]
