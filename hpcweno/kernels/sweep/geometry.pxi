# The size and shape of the cells, which no other kernel knows: a table of measures for each axis.

cpdef enum Measure:
    # Entry k of a row is of cell k, or of the face below it. A face's area A is 1 but along a
    # radius, and V is a cell's volume over the same cross-section.
    DEPTH = 0  # V over the mean of the cell's two areas: in the plane, its width
    WEIGHT = 1  # the axis's factor in the cell's share of a total
    HASTE = 2  # the least width on the whole grid, over the cell's
    PER_12_WIDTHS = 3  # for a derivative at the cell
    PER_24_GAPS = 4  # and for one at the face
    PLANAR_MEASURES = 5
    # These are for a radius alone.
    AREA = 5
    PER_AREA = 6  # 0 on the axis
    AREA_BEFORE = 7  # those of the two faces beside it, over its own
    AREA_AFTER = 8
    AREA_SKIPPING_ONE = 9  # of the pairs that begin at the face's left cell
    AREA_SKIPPING_TWO = 10
    PER_VOLUME = 11
    FLARE = 12  # the difference of the cell's two areas, over V
    CURVATURE = 13  # 1 / r
    VISCOUS_BEFORE = 14  # AREA_BEFORE and AREA_AFTER, as the viscous flux needs them
    VISCOUS_AFTER = 15
    TAPER = 16  # the difference of the cell's two areas, over their sum
    RADIAL_MEASURES = 17

cdef enum:
    # These come before the others, and depend on the stage's length.
    STEP_RATIO = -1  # what a cell gains from a unit flux through a face
    EVEN_SHARE = -2  # 1 / face_reach
    STAGE_MEASURES = 2

cpdef enum:
    MEASURED_BEFORE = CACHE_LINE  # a table has so many entries before the block's first cell
    MEASURED_AFTER = 3 * CACHE_LINE  # and after its last, so that no vector reaches past its end


cdef struct Metric:
    # The measures of one axis, as a row of cells or faces sees them.
    real* first
    Py_ssize_t pitch
    int step  # from a cell to the next: 0 if all are equal
    bint by_lane  # the row lies along the axis
    int hoops  # in how many directions the axis curves: 1 in a cylinder, and 2 in a sphere


cdef inline lanes measured(Metric metric, int quantity, int i, int shift) noexcept nogil:
    """Of the cells or faces that are `shift` further along the axis than the row's from i on."""
    cdef const real* at = metric.first + quantity * metric.pitch + shift * metric.step
    return load(at + i) if metric.by_lane else splat(at[0])


cdef inline real common_measure(Metric metric, int quantity) noexcept nogil:
    """Of a row that lies across the axis."""
    return metric.first[quantity * metric.pitch]


cdef inline lanes face_reach(Metric metric, int dimensions, int i, int side) noexcept nogil:
    """STEP_RATIO for one face's even share of its left (0) or right (1) cell, which the limiters
    keep admissible."""
    return (2.0 * dimensions) * measured(metric, STEP_RATIO, i, side - 1)


cdef inline void withhold(Metric metric, Py_ssize_t i, lanes speed) noexcept nogil:
    """Take a speed off some faces' even share, as far as that goes."""
    cdef real* share = &metric.first[EVEN_SHARE * metric.pitch + i]
    add_to(share, -clamped(speed, splat(0), load(share)))


@cython.final
cdef class Geometry:
    cdef Metric axes[3]
    cdef list memory  # of each axis
    cdef int dimensions
    cdef int radius  # the axis that is one, or -1
    cdef real dt  # that the stage's measures are for

    def __init__(self, spacing):
        """Lay out equal cells in the plane."""
        cdef double[:, ::1] table = array((PLANAR_MEASURES, 1), sizeof(double), "d")
        self.dimensions, self.radius, self.memory = len(spacing), -1, [None] * 3
        table[:, :] = 1
        for axis, width in enumerate([*spacing, INFINITY, INFINITY][:3]):
            table[<int>DEPTH, 0], table[<int>HASTE, 0] = width, axis < self.dimensions
            table[<int>PER_12_WIDTHS, 0] = 1 / width / 12
            table[<int>PER_24_GAPS, 0] = 1 / width / 24
            self.lay_out(axis, table, 0)

    cdef int lay_out(self, int axis, const double[:, ::1] table, int hoops) except -1:
        """A table of one column is for all cells."""
        cdef Py_ssize_t length = table.shape[1], pitch = whole_vectors(length), row, i
        cdef bint varies = length > 1
        cdef Scratch memory = Scratch((STAGE_MEASURES + table.shape[0]) * pitch * sizeof(real))
        cdef real* start = <real*>memory.start + STAGE_MEASURES * pitch
        for row in range(table.shape[0]):
            for i in range(length):
                start[row * pitch + i] = table[row, i]
        self.memory[axis], self.dt = memory, NAN
        self.axes[axis] = Metric(
            start + varies * MEASURED_BEFORE, pitch, varies, varies and axis == 0, hoops
        )
        if hoops:
            self.radius = axis
        return 0

    cdef inline int radial_axis(self) noexcept nogil:
        return self.radius

    cdef inline bint is_uniform(self) noexcept nogil:
        return not (self.axes[0].step or self.axes[1].step or self.axes[2].step)

    cdef inline Metric at(self, int axis, Py_ssize_t index) noexcept nogil:
        """For a row that starts at this index of the block along the axis."""
        cdef Metric metric = self.axes[axis]
        metric.first += index * metric.step
        return metric

    cdef void start_stage(self, real dt) noexcept nogil:
        cdef Metric metric
        cdef lanes depth
        cdef Py_ssize_t i
        cdef int axis
        for axis in range(self.dimensions if dt != self.dt else 0):
            metric = self.at(axis, -MEASURED_BEFORE)
            for i in range(0, metric.pitch, LANES):
                depth = load(&metric.first[DEPTH * metric.pitch + i])
                self.set_ratios(metric, i, splat(dt) / depth)
        self.dt = dt

    cdef int give_ratios(self, ratios) except -1:
        """Take dt / h of equal cells from the caller, as releases 1.0 and 1.1 did."""
        for axis, ratio in enumerate([*ratios, 0, 0][:3]):
            self.set_ratios(self.axes[axis], 0, splat(ratio))
        self.dt = NAN
        return 0

    cdef inline void set_ratios(self, Metric metric, Py_ssize_t i, lanes ratio) noexcept nogil:
        store(&metric.first[STEP_RATIO * metric.pitch + i], ratio)
        store(&metric.first[EVEN_SHARE * metric.pitch + i], 1 / ((2.0 * self.dimensions) * ratio))
