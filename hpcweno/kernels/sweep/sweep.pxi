# What Python sees: stages and surveys of a block, and the terms that take part in them.

cdef enum:
    SUMMED_AT_ONCE = 512  # sums of short pieces lose less to round-off than one long sum
    MOST_GHOSTS = 4
    TERM_GHOSTS = 3  # the reach of viscosity, of gases and of tracers


cdef struct Run:
    # Some cells of a row that count alike in a survey. The rows of all planes follow each other.
    Py_ssize_t row
    Py_ssize_t column
    Py_ssize_t length
    double weight


def row_length(Py_ssize_t cells):
    """The reals to allot to a row and its ghosts. Another cache line must follow the last row."""
    return (cells + 2 * CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE


def padded_length(Py_ssize_t length):
    """The same from the length with the ghosts, if nothing is to follow the last row."""
    return row_length(length)


@cython.final
cdef class Sweep:
    """Stages and surveys on `states`, shaped (buffer, component, row, padded column).

    In 3D the rows of all planes follow each other. Components beyond the law's are a mixture's
    gases after the first, and then tracers.
    `walls[axis, side, k]` holds the flags of the k-th face of that side of the block, with the
    faces in the order of an array. `owns_low[axis]` says that no other block counts the faces of
    the low side. `ghosts` is the depth of the ghost layer, by default the least for the law.
    """

    cdef Law law
    cdef real[:, :, :, ::1] states
    cdef real[:, :, ::1] forcing
    cdef FaceFluxes fluxes
    cdef March march
    cdef Band band  # or None
    cdef const Py_ssize_t[:, ::1] runs  # with a band
    cdef const double[::1] run_weights

    def __init__(self, Law law not None, states, cells, walls, owns_low, int ghosts=0):
        self.law = law
        self.states = states
        self.fluxes = FaceFluxes()
        self.fluxes.law = law
        self.fluxes.variables = states.shape[1]
        self.march = March()
        self.march.law = law
        self.march.geometry = Geometry([INFINITY] * law.dimensions)
        self.march.fluxes = self.fluxes
        self.march.walls = walls
        self.lay_out(cells, owns_low, ghosts or law.ghosts)
        self.march.idling = Idling()
        self.march.idling.allot(law, &self.march.block, self.fluxes.variables, walls)
        if law.dimensions == 3 and law.senses:
            self.march.pressures = RowPressures()
            self.march.pressures.allot(law, &self.march.block)
        if self.fluxes.variables > law.components:
            self.require_term_ghosts()
        if self.tracer_count():
            self.fluxes.tracers = Tracers(law, self.tracer_count())

    cdef inline int tracer_count(self):
        return self.fluxes.variables - self.law.components - self.law.gases

    cdef int lay_out(self, cells, owns_low, int ghosts) except -1:
        cdef Layout* block = &self.march.block
        cdef int dimensions = self.law.dimensions, axis
        cdef Py_ssize_t step = 1, pitch = self.states.shape[3], side = 1, count
        if len(cells) != dimensions or not self.law.ghosts <= ghosts <= MOST_GHOSTS:
            raise ValueError("the block does not fit the law")
        block.cells = [*cells, 1, 1][:3]
        block.owns_low = [*owns_low, True, True][:3]
        block.ghosts = ghosts
        block.origin = 0
        for axis in range(dimensions):
            block.step[axis] = step
            block.origin += ghosts * step
            step *= block.cells[axis] + 2 * ghosts if axis else pitch
            count = block.cells[0] * block.cells[1] * block.cells[2] // block.cells[axis]
            side = max(side, count)
        block.stride = step
        if self.tracer_count() < 0 or pitch < row_length(cells[0]) or (
            self.states.shape[2] != step // pitch
        ):
            raise ValueError("the states do not have the block's shape")
        if tuple(self.march.walls.shape)[:3] != (dimensions, 2, side):
            raise ValueError("the walls do not have the block's shape")
        return 0

    cdef tuple shape(self):
        return self.states.shape[2], self.states.shape[3]

    cdef int require_term_ghosts(self) except -1:
        if self.march.block.ghosts < TERM_GHOSTS:
            raise ValueError(f"viscosity, gases and tracers need {TERM_GHOSTS} ghost cells")
        return 0

    def set_geometry(self, spacing):
        """Give the cells' width along each axis, before the first stage."""
        if len(spacing) != self.law.dimensions or not all([width > 0 for width in spacing]):
            raise ValueError("each axis needs a width above zero")
        self.march.geometry = Geometry(spacing)

    def set_measures(self, int axis, table, int hoops=0):
        """Then replace an axis by unequal cells, or by a radius, before any term is set up.

        `table` has a row for each `Measure`. It has one column, or one for each cell of the block
        and for those that are measured before and after it.
        """
        dimensions, rows = self.law.dimensions, RADIAL_MEASURES if hoops else PLANAR_MEASURES
        if hoops and not (isinstance(self.law, AdaptiveEuler) and axis == dimensions - 1 < 2):
            raise ValueError("a radius is the last axis of a gas in 1D or 2D, on the adaptive flux")
        if not 0 <= axis < dimensions or table.shape not in [
            (rows, 1), (rows, MEASURED_BEFORE + self.march.block.cells[axis] + MEASURED_AFTER)
        ]:
            raise ValueError("the measures do not have the block's shape")
        self.march.geometry.lay_out(axis, table, hoops)

    def set_fluid(
        self, coefficient, kinematic, prandtl, schmidt, sutherland=None, power_law=None,
        viscosities=None,
    ):
        """Make the gas viscous. `sutherland` and `power_law` are the temperature p/ρ at which the
        coefficient holds, and then his constant or the exponent. `viscosities` has a factor on the
        coefficient for each gas of a mixture."""
        self.require_term_ghosts()
        carried = self.fluxes.variables - self.law.components
        self.fluxes.viscosity = Viscosity(
            self.law, carried, coefficient, kinematic, prandtl, schmidt, sutherland, power_law,
            self.march.geometry.radial_axis() >= 0,
        )
        if viscosities is not None:
            self.fluxes.viscosity.mix(viscosities)

    def allow_viscosity(self, real kinematic):
        """Say that the coming stages are short enough for this μ/ρ in every cell."""
        if self.fluxes.viscosity is not None:
            self.fluxes.viscosity.fluid.allowed = kinematic

    def set_tracer_ranges(self, ranges):
        """Keep each tracer's fraction between two numbers. An infinite range keeps nothing."""
        if self.fluxes.tracers is not None:
            self.fluxes.tracers.set_ranges(ranges)

    def set_tracer_mixtures(self, mixtures):
        """Give each tracer a number. Those that share one above zero keep their sum."""
        if self.fluxes.tracers is not None:
            self.fluxes.tracers.set_mixtures(mixtures)

    def set_gravity(self, acceleration, rises=()):
        """Give a number for each axis, or for each an array laid out like a component.

        `rises` has for each axis Φ and Φ* of the face above each cell, shaped (2, plane, row,
        padded column) and not copied; or None, for a force on each cell by itself.
        """
        cdef const Layout* block = &self.march.block
        rows, pitch = self.shape()
        planes = block.cells[2] + 2 * block.ghosts if self.law.dimensions == 3 else 1
        self.march.gravity = Gravity(self.law, acceleration, rises, (planes, rows // planes, pitch))

    def set_side_fluxes(self, fluxes):
        """Give the fluxes of the faces flagged for it: like `walls`, with a last axis of
        components, and not copied."""
        if fluxes.shape != (*tuple(self.march.walls.shape)[:3], self.fluxes.variables):
            raise ValueError("the fluxes do not have the walls' shape")
        self.march.given_fluxes = fluxes

    def set_forcing(self, rates):
        """Give rates to add at each stage, laid out like a buffer and not copied; or None."""
        if rates is not None and rates.shape != (self.fluxes.variables, *self.shape()):
            raise ValueError("the rates do not have the block's shape")
        self.forcing = rates
        self.march.forcing = NULL if rates is None else &self.forcing[0, 0, 0]

    def set_band(self, cover, cells, faces, runs, run_weights):
        """Leave what lies near a wall to the band, and the solid cells as they are.

        `cover` has the flags of each cell, laid out like a component. `cells` has the numbers and
        the links of the band's cells, how many there are, and how many of them are the block's.
        `faces` has the same for each axis, and then the first that the block owns. A survey counts
        only the `runs` of cells: their rows, columns and lengths.
        """
        if not isinstance(self.law, AdaptiveEuler) or len(faces) != self.law.dimensions:
            raise ValueError("bodies need a gas in 2D or 3D, on the adaptive flux")
        if cover.shape != self.shape():
            raise ValueError("the cover does not have the block's shape")
        self.march.cover, self.band = Cover(cover), Band(self.march, cells, faces)
        self.runs, self.run_weights = runs, run_weights

    def set_degree(self, real degree):
        """Say what p/ρ is for each unit of the temperatures of the band's walls."""
        self.require_band().degree = degree

    def find_wall_loads(self, int buffer, double[:, ::1] loads):
        """Fill the pressure on the wall of each of the band's cells in the block, and then the heat
        and the momentum that it takes from the gas. The ghosts must be filled."""
        cdef Band band = self.require_band()
        if tuple(loads.shape)[:2] != (self.law.components, band.cells.inside):
            raise ValueError("the loads do not have the band's shape")
        band.settle_walls(self.buffer(buffer), 0)
        band.copy_loads(loads)

    cdef Band require_band(self):
        if self.band is None:
            raise ValueError("the sweep has no band")
        return self.band

    def allow_idling(self, bint is_allowed):
        """Without it, solid cells and uniform gas get their fluxes too, to the same effect."""
        self.march.idling.is_allowed = is_allowed and self.law.dimensions > 1

    @property
    def idle_cells(self):
        """How many cells have needed no fluxes, over all stages so far."""
        return self.march.idling.skipped

    def take_stage(self, int base, int source, int target, real weight, real dt):
        """target = base + weight (source + dt L(source) - base). Returns the limited faces.

        The ghosts of `source` must be filled.
        """
        self.start_stage(dt)
        return self.take(base, source, target, weight, dt, False)

    def store_rate(self, int source, int target):
        """target = L(source), with gravity, but without the forcing and the limiter."""
        self.start_stage(1)
        self.take(source, source, target, 1, 1, True)

    # Releases 1.0 and 1.1 had these three, whose callers bring the spacing.
    def stage(self, base, source, target, weight, dt_x, dt_y, dt_z=0, dt=0):
        self.march.geometry.give_ratios((dt_x, dt_y, dt_z))
        return self.take(base, source, target, weight, dt, False)

    def rate(self, source, target, inverse_spacings):
        self.march.geometry.give_ratios(inverse_spacings)
        self.take(source, source, target, 1, 1, True)

    def set_viscosity(self, spacing, *fluid, **named):
        self.set_fluid(*fluid, **named)
        self.march.geometry = Geometry(spacing)

    cdef int start_stage(self, real dt) except -1:
        if not common_measure(self.march.geometry.at(0, 0), DEPTH) < INFINITY:
            raise ValueError("the sweep has no geometry yet")
        self.march.geometry.start_stage(dt)
        return 0

    cdef Py_ssize_t take(
        self, int base, int source, int target, real weight, real dt, bint rate_only
    ) except -1:
        cdef Py_ssize_t limited
        cdef unsigned mode
        cdef Stage* stage = &self.march.stage
        stage.base, stage.source = self.buffer(base), self.buffer(source)
        stage.target, stage.weight = self.buffer(target), weight
        stage.dt, stage.rate_only = dt, rate_only
        mode = flush_denormals()
        self.march.has_idle = not rate_only and self.march.idling.search(
            stage.source, self.march.cover, self.keeps_uniform_gas(),
            self.fluxes.viscosity is not None,
        )
        with nogil:
            limited = self.march.through_block()
            if self.band is not None:
                limited += self.band.take_stage()
            if self.law.mixed and self.march.forcing != NULL and not rate_only:
                self.spare_gases()
            restore_denormals(mode)
        return limited

    cdef inline bint keeps_uniform_gas(self) noexcept:
        """To the last bit. The bounds on what a gas carries depend on the cells' widths."""
        cdef Geometry geometry = self.march.geometry
        return (
            self.march.gravity is None and self.march.forcing == NULL and geometry.radial_axis() < 0
            and (geometry.is_uniform() or self.fluxes.variables == self.law.components)
        )

    cdef void spare_gases(self) noexcept nogil:
        cdef const Layout* block = &self.march.block
        cdef const Mixture* mixture = mixture_of((<GasLaw>self.law).scheme.gas)
        cdef Py_ssize_t plane, row
        for plane in range(block.cells[2]):
            for row in range(block.cells[1]):
                spare_drained_gases(
                    mixture, &self.march.stage, self.march.forcing,
                    block.origin + plane * block.step[2] + row * block.step[1], block.stride,
                    block.cells[0],
                )

    cdef real* buffer(self, int buffer) except NULL:
        if not 0 <= buffer < self.states.shape[0]:
            raise IndexError("no such buffer")
        return &self.states[buffer, 0, 0, 0]

    def survey(self, int buffer, double[::1] totals, double[::1] peaks):
        """Fill the first entries of two arrays, for the block.

        `totals` gets the weighted sum of each component, then of the entropy. `peaks` gets the
        largest `hastened` wave speed, 1 if a cell is invalid, -min and max of each watched field
        and each tracer's fraction, and with viscosity the largest μ/ρ.
        """
        cdef int variables = self.fluxes.variables, k
        cdef int fields = self.law.extremes + self.tracer_count()
        cdef int maxima = PEAK_FIELDS + 2 * fields + (self.fluxes.viscosity is not None)
        if totals.shape[0] <= variables or peaks.shape[0] < maxima:
            raise ValueError("no room for the survey")
        cdef const Layout* block = &self.march.block
        cdef const real* state = self.buffer(buffer) + block.origin
        cdef Tally tally
        cdef Py_ssize_t n
        cdef Run run
        for k in range(maxima):
            store(tally.peak[k], splat(-INFINITY))
        for k in range(variables + 1):
            totals[k] = 0
        if self.band is None:
            for n in range(block.cells[1] * block.cells[2]):
                self.survey_run(state, Run(n, 0, block.cells[0], 1), &tally, &totals[0], maxima - 1)
        else:
            for n in range(self.runs.shape[1]):
                run = Run(self.runs[0, n], self.runs[1, n], self.runs[2, n], self.run_weights[n])
                self.survey_run(state, run, &tally, &totals[0], maxima - 1)
        for k in range(maxima):
            peaks[k] = largest_lane(load(tally.peak[k]))

    cdef void survey_run(
        self, const real* state, Run run, Tally* tally, double* totals, int last_peak
    ) noexcept nogil:
        cdef const Layout* block = &self.march.block
        cdef Py_ssize_t plane = run.row // block.cells[1], row = run.row % block.cells[1]
        cdef Py_ssize_t column = run.column, end = run.column + run.length
        cdef Metric y = self.march.geometry.at(1, row), z = self.march.geometry.at(2, plane)
        cdef double weight = run.weight * common_measure(y, WEIGHT) * common_measure(z, WEIGHT)
        cdef int variables = self.fluxes.variables, k
        cdef Line line
        state += plane * block.step[2] + row * block.step[1]
        tally.haste = max(common_measure(y, HASTE), common_measure(z, HASTE))
        while column < end:
            line = Line(&state[column], block.stride, min(SUMMED_AT_ONCE, end - column))
            tally.metric = self.march.geometry.at(0, column)
            memset(tally.total, 0, sizeof(tally.total))
            self.law.survey(&line, tally)
            if self.fluxes.tracers is not None:
                self.fluxes.tracers.survey(&line, tally, self.law.extremes)
            if self.fluxes.viscosity is not None:
                self.fluxes.viscosity.survey(&line, tally, last_peak)
            for k in range(variables):
                totals[k] += weight * lane_sum(tally.total[k])
            totals[variables] += weight * lane_sum(tally.total[<int>TOTAL_ENTROPY])
            column += SUMMED_AT_ONCE


cdef inline double lane_sum(const double* values) noexcept nogil:
    cdef double total = 0
    cdef int lane
    for lane in range(LANES):
        total += values[lane]
    return total
