# Gravity: ρ g for the momentum, and its work for the energy.

@cython.final
cdef class Gravity:
    cdef int dimensions
    cdef double uniform[3]
    cdef double[:, :, ::1] field  # laid out like the state; None for a uniform g

    def __init__(self, GasLaw law not None, acceleration, shape):
        self.dimensions = law.dimensions
        self.field = None
        if len(acceleration) != self.dimensions:
            raise ValueError("gravity needs an entry for each axis")
        if getattr(acceleration, "ndim", 1) == 1:
            self.uniform = [*acceleration, 0, 0][:3]
        elif acceleration.shape[1:] == shape:
            self.field = acceleration
        else:
            raise ValueError("the acceleration does not have the block's shape")

    cdef void accelerate(
        self, const Line* line, Py_ssize_t at, double dt, double* target
    ) noexcept nogil:
        """Add to the target of the cells in `line`, which start `at` entries into a component."""
        cdef const double* field = NULL if self.field is None else &self.field[0, 0, 0] + at
        cdef Py_ssize_t stride = line.stride, momentum
        cdef lanes g, kick, work
        cdef int i, axis
        for i in range(0, line.size, LANES):
            work = splat(0)
            for axis in range(self.dimensions):
                g = load(&field[axis * stride + i]) if field else splat(self.uniform[axis])
                kick = dt * g
                momentum = (MOMENTUM + axis) * stride + i
                work += rounded(kick * load(&line.state[momentum]))
                store(&target[momentum], load(&target[momentum]) + kick * load(&line.state[i]))
            store(&target[ENERGY * stride + i], load(&target[ENERGY * stride + i]) + work)
