# The size of the cells, which no other kernel knows. All cells are equal.

cdef struct Geometry:
    double width[3]
    double inverse_width[3]
    double step_ratio[3]  # dt / h, of the stage being taken


cdef Geometry equal_cells(spacing):
    cdef Geometry geometry
    geometry.width = [*spacing, INFINITY, INFINITY][:3]
    geometry.inverse_width = [1 / width for width in geometry.width]
    return for_step(geometry, 0)


cdef inline Geometry for_step(Geometry geometry, double dt) noexcept nogil:
    cdef int axis
    for axis in range(3):
        geometry.step_ratio[axis] = dt / geometry.width[axis]
    return geometry


cdef Geometry with_ratios(Geometry geometry, ratios):
    geometry.step_ratio = [*ratios, 0, 0][:3]
    return geometry


cdef inline double inverse_width(const Geometry* geometry, int axis) noexcept nogil:
    return geometry.inverse_width[axis]


cdef inline double step_ratio(const Geometry* geometry, int axis) noexcept nogil:
    """What a cell gains in the stage from a unit flux through a face."""
    return geometry.step_ratio[axis]


cdef inline double face_reach(const Geometry* geometry, int dimensions, int axis) noexcept nogil:
    """The same for one face's even share of the cell, which the limiters keep admissible."""
    return 2 * dimensions * geometry.step_ratio[axis]
