# Gravity, inside the pairs of cells from which the central flux is built: see docs/method.md.
#
# A pair carries the load ρ̂ Φ, where Φ is the rise of the potential between its cells. The work
# of that force is what the pair's flux of mass spends on the potential, and makes no entropy. The
# rest of the flux of mass pays for its own lifting, and the entropy budget accounts for that.

# κ falls from 1 to 0 between these values of a face's unbalanced load, over its least pressure.
cdef const real LIGHT_LOAD = 0.1
cdef const real HEAVY_LOAD = 0.2


cdef void weigh_neighbours(
    bint mixed, real* lower, const real* upper, int axis, int size,
    const real* rise_of_potential, const real* rise_at_rest,
) noexcept nogil:
    """Fill what each cell keeps of the face between it and the next."""
    cdef lanes density, head, unbalanced, pressure, guard
    cdef mask heavy
    cdef int i
    for i in range(0, size, LANES):
        density = pair_density(mixed, lower, upper, i)
        head = rounded(density * load(&rise_at_rest[i]))
        unbalanced = smaller(magnitude(head), magnitude(rise(lower, upper, PRESSURE, i) + head))
        pressure = smaller(get(lower, PRESSURE, i), get(upper, PRESSURE, i))
        heavy, guard = less(LIGHT_LOAD * pressure, unbalanced), splat(1)
        if anywhere(heavy):
            guard = pick(heavy, falling(unbalanced / pressure, LIGHT_LOAD, HEAVY_LOAD), 1)
        put(lower, POTENTIAL_RISE + axis, i, load(&rise_of_potential[i]))
        put(lower, PAIR_DENSITY + axis, i, density)
        put(lower, GUARD + axis, i, guard)
        put(lower, HEAD + axis, i, head)


cdef inline lanes potential_rise(const Faces* faces, int cell, int i) noexcept nogil:
    return get(faces.cell[cell], POTENTIAL_RISE + faces.axis, i)


cdef void load_wide_pairs(const Faces* faces, bint mixed, bint adaptive, int order) noexcept nogil:
    """The weighted loads of the pairs that begin at each face's left cell."""
    cdef const real* left = faces.cell[LEFT]
    cdef lanes first, second
    cdef int i
    for i in range(0, faces.size, LANES):
        if not adaptive:
            put(faces.here, WEIGHT_ONE, i, splat(1.0 / 6))
        first, second = potential_rise(faces, LEFT, i), potential_rise(faces, RIGHT, i)
        put(faces.here, LOAD_ONE, i, (
            get(faces.here, WEIGHT_ONE, i) * pair_density(mixed, left, faces.cell[RIGHT + 1], i)
            * (first + second)
        ))
        if order == 6:
            put(faces.here, LOAD_TWO, i, (
                get(faces.here, WEIGHT_TWO, i) * pair_density(mixed, left, faces.cell[RIGHT + 2], i)
                * ((first + potential_rise(faces, RIGHT + 1, i)) + second)
            ))


cdef void share_loads(const Faces* faces, bint adaptive, int order) noexcept nogil:
    """Sum the loads that each face's cells bear across it, and the work of lifting F - C."""
    cdef const real* left = faces.cell[LEFT]
    cdef lanes density, nearest, on_left, on_right, central
    cdef int i
    for i in range(0, faces.size, LANES):
        density = get(left, PAIR_DENSITY + faces.axis, i)
        nearest = rounded(
            (1 + sum_over_pairs(faces, WEIGHT_ONE, WEIGHT_TWO, i, order))
            * density * potential_rise(faces, LEFT, i)
        )
        on_left, on_right = get(faces.here, LOAD_ONE, i), get(faces.before, LOAD_ONE, i)
        if order == 6:
            on_left += get(faces.here, LOAD_TWO, i)
            on_right += get(faces.earlier, LOAD_TWO, i)
        put(faces.here, LOAD_ON_LEFT, i, nearest - on_left)
        put(faces.here, LOAD_ON_RIGHT, i, nearest - on_right)

        central = density * mean(left, faces.cell[RIGHT], VELOCITY + faces.axis, i)
        if adaptive:
            central = central_flux(faces, MASS, i, central, order)
        else:
            central = fourth_order(faces, MASS, i, central)
        put(faces.here, LIFTING, i, (
            get(left, GUARD + faces.axis, i) * potential_rise(faces, LEFT, i)
            * (get(faces.here, FLUX + MASS, i) - central)
        ))


cdef void share_radial_loads(const Faces* faces, int order) noexcept nogil:
    """The same along a radius, where each load and each flux counts with its area."""
    cdef const real* left = faces.cell[LEFT]
    cdef lanes own, density, nearest, on_left, on_right, central
    cdef Weights area
    cdef int i
    for i in range(0, faces.size, LANES):
        own, area = measured(faces.metric, AREA, i, 0), pair_areas(faces, i, splat(0))
        density = get(left, PAIR_DENSITY + faces.axis, i)
        nearest = (
            (own + sum_by_area(faces, area, WEIGHT_ONE, WEIGHT_TWO, i, order))
            * density * potential_rise(faces, LEFT, i)
        )
        on_left = area.right * get(faces.here, LOAD_ONE, i)
        on_right = area.left * get(faces.before, LOAD_ONE, i)
        if order == 6:
            on_left += area.far_right * get(faces.here, LOAD_TWO, i)
            on_right += area.far_left * get(faces.earlier, LOAD_TWO, i)
        put(faces.here, LOAD_ON_LEFT, i, nearest - on_left)
        put(faces.here, LOAD_ON_RIGHT, i, nearest - on_right)

        central = density * mean(left, faces.cell[RIGHT], VELOCITY + faces.axis, i)
        central = own * central + wide_part(faces, area, MASS, i, central, order)
        put(faces.here, LIFTING, i, (
            get(left, GUARD + faces.axis, i) * potential_rise(faces, LEFT, i)
            * (own * get(faces.here, FLUX + MASS, i) - central)
        ))


cdef struct Rises:
    # Φ and Φ* of the face above each cell. A step is zero along an axis on which they are uniform.
    const real* start  # or NULL
    Py_ssize_t to_rest
    Py_ssize_t plane_step
    Py_ssize_t row_step


@cython.final
cdef class Gravity:
    cdef Gas gas
    cdef bint mixed
    cdef real uniform[3]
    cdef real[:, :, ::1] field  # laid out like the state; None for a uniform g
    cdef Rises rises[3]
    cdef list tables  # which `rises` point into
    cdef real work[PITCH]  # on a row of cells, summed over the axes

    def __init__(self, GasLaw law not None, acceleration, rises, shape):
        self.gas, self.mixed = law.scheme.gas, law.mixed
        self.field = None
        if len(acceleration) != law.dimensions:
            raise ValueError("gravity needs an entry for each axis")
        if getattr(acceleration, "ndim", 1) == 1:
            self.uniform = [*acceleration, 0, 0][:3]
        elif acceleration.shape[1:] == (shape[0] * shape[1], shape[2]):
            self.field = acceleration
        else:
            raise ValueError("the acceleration does not have the block's shape")
        self.tables = list(rises)
        for axis, table in enumerate(self.tables[:law.dimensions]):
            if table is not None:
                self.point_into(table, axis, shape)

    cdef int point_into(self, const real[:, :, :, :] table, int axis, shape) except -1:
        if tuple(table.shape)[:4] != (2, *shape) or table.strides[3] != sizeof(real):
            raise ValueError("the rises of the potential do not have the block's shape")
        self.rises[axis] = Rises(
            &table[0, 0, 0, 0],
            table.strides[0] // <int>sizeof(real),
            table.strides[1] // <int>sizeof(real),
            table.strides[2] // <int>sizeof(real),
        )
        return 0

    cdef inline bint stratifies(self, int axis) noexcept nogil:
        return self.rises[axis].start != NULL

    cdef void weigh(
        self, real* lower, const real* upper, int axis, int size, const Py_ssize_t* index
    ) noexcept nogil:
        """`index` is the place of the first lower cell along each axis, with the ghosts counted."""
        cdef Rises rises = self.rises[axis]
        cdef const real* row = (
            rises.start + index[0] + index[1] * rises.row_step + index[2] * rises.plane_step
        )
        weigh_neighbours(self.mixed, lower, upper, axis, size, row, row + rises.to_rest)

    cdef inline const real* rise_above(
        self, int axis, const Py_ssize_t* step, Py_ssize_t place
    ) noexcept nogil:
        """Of the cell so far into a component, in which the axes have these steps."""
        cdef Rises rises = self.rises[axis]
        cdef Py_ssize_t plane = place // step[2] if step[2] else 0
        cdef Py_ssize_t row = (place - plane * step[2]) // step[1]
        return rises.start + place % step[1] + row * rises.row_step + plane * rises.plane_step

    cdef inline real acceleration_at(self, int axis, Py_ssize_t place) noexcept nogil:
        return self.uniform[axis] if self.field is None else (&self.field[axis, 0, 0])[place]

    cdef void push(
        self, Column column, Py_ssize_t at, real weight, real dt, real* momentum, int size
    ) noexcept nogil:
        """Add the impulse along an axis to a row that starts `at` entries into a component."""
        cdef int axis = column.axis, i
        cdef const real* field = NULL if self.field is None else &self.field[axis, 0, 0] + at
        cdef lanes ratio, g, impulse, guard, load_borne, work
        if not (field or self.uniform[axis]):
            return
        for i in range(0, size, LANES):
            g = load(&field[i]) if field else splat(self.uniform[axis])
            impulse, work = weight * dt * g * get(column.cells, MASS, i), splat(0)
            if self.stratifies(axis):
                guard = smaller(
                    get(column.lower_cells, GUARD + axis, i), get(column.cells, GUARD + axis, i)
                )
                if column.metric.hoops:
                    ratio = weight * dt * measured(column.metric, PER_VOLUME, i, 0)
                else:
                    ratio = weight * measured(column.metric, STEP_RATIO, i, 0)
                load_borne = mean_of(column, LOAD_ON_RIGHT, LOAD_ON_LEFT, i)
                impulse = (1 - guard) * impulse - guard * ratio * load_borne
                work = -ratio * mean_of(column, LIFTING, LIFTING, i)
            add_to(&momentum[i], impulse)
            add_to(&self.work[i], rounded(work + get(column.cells, VELOCITY + axis, i) * impulse))

    cdef void hand_over_work(self, real* energy, int size) noexcept nogil:
        """Adding x and y first keeps a flow symmetric about their diagonal."""
        cdef int i
        for i in range(0, size, LANES):
            add_to(&energy[i], load(&self.work[i]))
            store(&self.work[i], splat(0))
