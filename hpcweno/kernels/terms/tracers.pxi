# Passive tracers, carried by the final mass flux, so that a uniform one stays uniform.
#
# To keep a fraction c above `lowest`, each face may drain only a share of a cell's ρ (c - lowest),
# and the shares of a cell's faces add up to one. The same holds for ρ (highest - c).
#
# Each tracer is limited by itself, which would spoil the sum of those that make up a mixture. So
# that sum is carried like one more tracer, and its parts are settled to add up to it.

cdef inline lanes carried_flux(const Faces* faces, const lanes* fraction, int i) noexcept nogil:
    """`fraction` holds the cells of the stencil."""
    cdef lanes mass = get(faces.here, FLUX + MASS, i)
    cdef mask rightward = less(0, mass)
    cdef lanes d[SPAN - 1]
    cdef int cell
    for cell in range(SPAN - 1):
        d[cell] = fraction[cell + 1] - fraction[cell]
    cdef lanes offset = upwind_offset(mp5_offsets, d, rightward)
    cdef lanes upwind = pick(rightward, fraction[LEFT] + offset, fraction[RIGHT] - offset)
    # A product of face values is only of second order; the last term makes it fourth.
    cdef lanes momentum = rise(faces.cell[LEFT], faces.cell[RIGHT], MOMENTUM + faces.axis, i)
    if faces.metric.hoops:
        momentum += 0.5 * mass * (
            measured(faces.metric, AREA_AFTER, i, 0) - measured(faces.metric, AREA_BEFORE, i, 0)
        )
    return mass * upwind - rounded((1.0 / 12) * momentum * d[2])


cdef inline Range bounded_fluxes(
    const Faces* faces, int fraction, int i, Interval bounds
) noexcept nogil:
    cdef lanes mass = get(faces.here, FLUX + MASS, i)
    cdef lanes left = get(faces.cell[LEFT], fraction, i)
    cdef lanes right = get(faces.cell[RIGHT], fraction, i)
    cdef lanes lowest = smaller(smaller(left, right), bounds.low)
    cdef lanes highest = larger(larger(left, right), bounds.high)
    cdef lanes from_left = drainable(faces, 0, i, MASS, mass)
    cdef lanes from_right = drainable(faces, 1, i, MASS, mass)
    cdef lanes at_lowest = rounded(lowest * mass), at_highest = rounded(highest * mass)
    return Range(
        larger(
            at_lowest - from_right * (right - lowest), at_highest - from_left * (highest - left)
        ),
        smaller(
            at_lowest + from_left * (left - lowest), at_highest + from_right * (highest - right)
        ),
    )


@cython.final
cdef class Tracers:
    cdef int count
    cdef int first, fraction  # the first tracer's component, and its quantity in a cell
    cdef Interval bounds[MOST_TRACERS]
    cdef bint bounded[MOST_TRACERS]
    cdef int mixtures
    cdef int sizes[MOST_TRACERS]  # of each mixture
    cdef int parts[MOST_TRACERS][MOST_TRACERS]

    def __init__(self, GasLaw law not None, int count):
        if count > MOST_TRACERS:
            raise ValueError(f"there may be at most {MOST_TRACERS} tracers")
        self.count = count
        self.first, self.fraction = law.components + law.gases, FRACTION + law.gases
        self.set_ranges([(-INFINITY, INFINITY)] * count)

    def set_ranges(self, ranges):
        if len(ranges) != self.count:
            raise ValueError("each tracer needs a range")
        for k, (lowest, highest) in enumerate(ranges):
            self.bounded[k] = highest - lowest < INFINITY
            # Nothing holds an unbounded tracer, but in a mixture it has the room of a fraction.
            self.bounds[k] = Interval(lowest, highest) if self.bounded[k] else Interval(0, 1)

    def set_mixtures(self, numbers):
        if len(numbers) != self.count:
            raise ValueError("each tracer needs the number of its mixture")
        self.mixtures = 0
        for number in sorted(set(numbers) - {0}):
            parts = [k for k in range(self.count) if numbers[k] == number]
            self.sizes[self.mixtures] = len(parts)
            self.parts[self.mixtures] = (parts + [0] * MOST_TRACERS)[:MOST_TRACERS]
            self.mixtures += 1

    cdef void derive(self, const Line* line, real* cells) noexcept nogil:
        cdef const real* mass
        cdef int i, k
        for k in range(self.count):
            mass = &line.state[(self.first + k) * line.stride]
            for i in range(0, line.size, LANES):
                put(cells, self.fraction + k, i, load(&mass[i]) / get(cells, MASS, i))

    cdef void fluxes(self, const Faces* faces, bint diffusing) noexcept nogil:
        cdef bint limiting = faces.limiting and common_measure(faces.metric, STEP_RATIO) > 0
        cdef lanes fraction[SPAN]
        cdef lanes flux
        cdef Range allowed
        cdef int i, k, row, cell
        for k in range(self.count):
            for i in range(0, faces.size, LANES):
                for row in range(2):
                    fetch_component(faces.upcoming[row], self.first + k, i)
                for cell in range(SPAN):
                    fraction[cell] = get(faces.cell[cell], self.fraction + k, i)
                flux = carried_flux(faces, fraction, i)
                if diffusing:
                    flux += viscous_flux(faces, self.first + k, i)
                if limiting and self.bounded[k]:
                    allowed = bounded_fluxes(faces, self.fraction + k, i, self.bounds[k])
                    flux = clamped(flux, allowed.low, allowed.high)
                put(faces.here, FLUX + self.first + k, i, flux)
        for k in range(self.mixtures if limiting else 0):
            for i in range(0, faces.size, LANES):
                self.settle(faces, k, i, self.shortfall(faces, k, i, diffusing))

    cdef inline lanes shortfall(
        self, const Faces* faces, int mixture, int i, bint diffusing
    ) noexcept nogil:
        """The flux of a mixture's sum, less the fluxes of its parts."""
        cdef lanes total[SPAN]
        cdef lanes shortfall = splat(0)
        cdef int n, k, cell
        for cell in range(SPAN):
            total[cell] = splat(0)
        for n in range(self.sizes[mixture]):
            k = self.parts[mixture][n]
            for cell in range(SPAN):
                total[cell] += get(faces.cell[cell], self.fraction + k, i)
            shortfall -= get(faces.here, FLUX + self.first + k, i)
            if diffusing:
                shortfall += viscous_flux(faces, self.first + k, i)
        return shortfall + carried_flux(faces, total, i)

    cdef inline void settle(
        self, const Faces* faces, int mixture, int i, lanes shortfall
    ) noexcept nogil:
        """Share a shortfall among the parts, in proportion to the room within their bounds."""
        cdef lanes room[MOST_TRACERS]
        cdef lanes flux, total = splat(0)
        cdef Range allowed
        cdef int n, k
        for n in range(self.sizes[mixture]):
            k = self.parts[mixture][n]
            allowed = bounded_fluxes(faces, self.fraction + k, i, self.bounds[k])
            flux = get(faces.here, FLUX + self.first + k, i)
            room[n] = larger(pick(less(0, shortfall), allowed.high - flux, flux - allowed.low), 0)
            total += room[n]
        cdef lanes share = pick(less(0, total), clamped(shortfall / total, splat(-1), splat(1)), 0)
        for n in range(self.sizes[mixture]):
            k = FLUX + self.first + self.parts[mixture][n]
            put(faces.here, k, i, get(faces.here, k, i) + share * room[n])

    cdef void survey(self, const Line* line, Tally* tally, int first_field) noexcept nogil:
        cdef lanes mass
        cdef mask counted
        cdef int i, k
        for k in range(self.count):
            for i in range(0, line.size, LANES):
                counted = within(i, 0, line.size)
                mass = load(&line.state[(self.first + k) * line.stride + i])
                add_total(tally, self.first + k, counted, cell_weight(tally, i) * mass)
                add_extremes(tally, first_field + k, counted, mass / load(&line.state[i]))
                add_peak(tally, PEAK_INVALID, counted & ~less(magnitude(mass), INFINITY), splat(1))
