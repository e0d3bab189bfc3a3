# Deep MP5: on rough stencils, a network moves the upwind face value within MP5's bounds.

cdef enum:
    DEEP_INPUTS = 13
    WIDEST = 32
    DEEPEST = 4
    # The outputs.
    STEEPENING = 0  # times minmod(b, c)
    LEANING = 1  # times (b + c) / 4
    LENDING = 2
    DAMPING = 3
    DEEP_OUTPUTS = 4

cdef const float STANDING = 0.01  # below this pace, a wave has less and less of a downwind side


cdef struct DenseLayer:
    float weight[WIDEST][WIDEST]  # by input, then by output
    float bias[WIDEST]
    int inputs
    int outputs


cdef inline singles rising(singles value, float start, float end) noexcept nogil:
    return smaller(larger((value - start) * <float>(1 / (end - start)), 0), 1)


cdef inline singles opposition(singles a, singles b) noexcept nogil:
    """0 for differences of one sign, and else minus twice the size of the smaller."""
    return magnitude(a + b) - (magnitude(a) + magnitude(b))


cdef inline singles deep_inputs(const RoughWaves* rough, int i, singles* x) noexcept nogil:
    """Fill the inputs, none of which changes with the wave's sign. Returns the gate."""
    cdef singles fact[FACTS]
    cdef int k
    for k in range(FACTS):
        fact[k] = load_singles(&rough.fact[k][i])
    cdef singles a = fact[0], b = fact[1], c = fact[2], d = fact[3], e = magnitude(fact[4])
    cdef singles size = (magnitude(a) + magnitude(b)) + (magnitude(c) + magnitude(d))
    cdef singles per_size = 4 / size, per_total = 1 / fact[TOTAL_SIZE]
    cdef singles share = fact[OWN_SIZE] * per_total
    x[0] = magnitude(b) * per_size - 1
    x[1] = magnitude(c) * per_size - 1
    x[2] = <float>0.5 * (magnitude(d) - magnitude(a)) * per_size
    x[3] = 4 * e / (size + e) - <float>0.5
    x[4] = opposition(a, b) * per_size
    x[5] = opposition(b, c) * per_size
    x[6] = opposition(c, d) * per_size
    x[7] = fact[KIND]
    x[8] = 2 * fact[PARTING] / (magnitude(fact[PARTING]) + fact[OWN_SIZE])
    x[9] = 2 * fact[PACE] - 1
    x[10] = 2 * size / (size + <float>0.5) - 1
    x[11] = 4 * share - 3
    x[12] = 4 * fact[SHEAR_SIZE] * per_total
    cdef singles third = magnitude((a + c) - 2 * b) + magnitude((b + d) - 2 * c)
    return (
        rising(fact[GATED_SIZE], FAINT, PLAIN) * rising(share, MINOR, MAJOR)
        * rising(third * per_size, 4 * RESOLVED, 4 * ROUGH)
    )


cdef inline void dense_rows(
    const DenseLayer* layer, int first, int rows, const singles* x, singles* y, float least
) noexcept nogil:
    """So many outputs at once, which stay in registers. A `least` of zero makes it a ReLU."""
    cdef singles total[8]
    cdef int row, column
    for row in range(rows):
        total[row] = splat_singles(layer.bias[first + row])
    for column in range(layer.inputs):
        for row in range(rows):
            total[row] = total[row] + layer.weight[column][first + row] * x[column]
    for row in range(rows):
        y[first + row] = larger(total[row], least)


@cython.final
cdef class DeepMp5(Upwinded):
    cdef DenseLayer layers[DEEPEST]
    cdef int depth
    cdef float output[DEEP_OUTPUTS][ROUGH_CAPACITY]
    cdef Mp5 plain
    cdef Scratch memory

    def __init__(self, weights, biases, mirrored=True):
        self.plain = Mp5()
        self.memory = Scratch(sizeof(RoughWaves))
        self.rough = <RoughWaves*>self.memory.start
        self.load(weights, biases)

    def load(self, weights, biases):
        """Take up a network: for each layer, a matrix with a row per output, and the biases."""
        cdef const double[:, :] matrix
        cdef const double[:] bias
        cdef DenseLayer* layer
        cdef int number, row, column
        widths = [DEEP_INPUTS, *map(len, biases)]
        if not (len(widths) <= DEEPEST + 1 and max(widths) <= WIDEST and (
            widths[len(biases)] == DEEP_OUTPUTS
            and [each.shape for each in weights] == list(zip(widths[1:], widths))
        )):
            raise ValueError("the layers do not make a network for deep MP5")
        memset(self.layers, 0, sizeof(self.layers))
        self.depth = len(biases)
        for number, (matrix, bias) in enumerate(zip(weights, biases)):
            layer = &self.layers[number]
            layer.outputs, layer.inputs = matrix.shape[0], matrix.shape[1]
            for row in range(layer.outputs):
                layer.bias[row] = bias[row]
                for column in range(layer.inputs):
                    layer.weight[column][row] = matrix[row, column]

    cdef void forward(self, const RoughWaves* rough) noexcept nogil:
        """Fill the outputs, gated. Each pass is short, so that several vectors overlap in it."""
        cdef singles x[2][4][WIDEST]
        cdef singles gate[4]
        cdef singles* y
        cdef int size = rough.count * LANES, start = 0, last = self.depth - 1, vectors, i, k, n, row
        while start < size:
            vectors = min(4, (size - start + SINGLES - 1) // SINGLES)
            for k in range(vectors):
                gate[k] = deep_inputs(rough, start + k * SINGLES, x[0][k])
            for n in range(last):
                for k in range(vectors):
                    for row in range(0, self.layers[n].outputs, 8):
                        dense_rows(&self.layers[n], row, 8, x[n & 1][k], x[~n & 1][k], 0)
            for k in range(vectors):
                i, y = start + k * SINGLES, x[~last & 1][k]
                dense_rows(&self.layers[last], 0, DEEP_OUTPUTS, x[last & 1][k], y, -INFINITY)
                y[LENDING] = smaller(larger(y[LENDING], <float>-0.5), <float>0.5) * rising(
                    load_singles(&rough.fact[PACE][i]), 0, STANDING
                )
                y[DAMPING] = smaller(larger(y[DAMPING], 0), 1)
                for row in range(DEEP_OUTPUTS):
                    store_singles(&self.output[row][i], gate[k] * y[row])
            start += 4 * SINGLES

    cdef void choose(self, RoughWaves* rough) noexcept nogil:
        cdef Wave* wave
        cdef Mp5Choice mp5
        cdef lanes b, c, nudge
        cdef int k
        self.forward(rough)
        for k in range(rough.count):
            wave = &rough.wave[k]
            b, c = wave.d[1], wave.d[2]
            mp5 = mp5_choice(
                wave.d[0], b, c, wave.d[3], limited_curvature(b, c, wave.d[3]), wave.slack
            )
            nudge = (
                load_widened(&self.output[STEEPENING][k * LANES]) * minmod(b, c)
                + load_widened(&self.output[LEANING][k * LANES]) * (0.25 * (b + c))
            )
            wave.change = pick(wave.is_rough, (
                clamped(mp5.linear + nudge, mp5.lowest, mp5.highest)
                - clamped(mp5.linear, mp5.lowest, mp5.highest)
            ), 0)
            wave.tilt = pick(wave.is_rough, load_widened(&self.output[LENDING][k * LANES]), 0)
            wave.viscosity = pick(wave.is_rough, load_widened(&self.output[DAMPING][k * LANES]), 0)

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        """Each side's value is that of a wave of size one which is carried from that side."""
        cdef lanes d[SPAN - 1]
        cdef Wave* wave
        cdef int i, k, cell, way
        self.plain.apply(stencils, size, details)
        for way in range(-1, 2, 2):
            for i in range(0, size, LANES):
                for cell in range(SPAN - 1):
                    d[cell] = difference(stencils, cell, i)
                wave = offer_scalar(self.rough, d, splat(way), splat(1), 0)
                if wave != NULL:
                    wave.place = i
                if self.rough.count < GATED_WAVES * VECTORS and i + LANES < size:
                    continue
                self.choose(self.rough)
                for k in range(self.rough.count):
                    wave = &self.rough.wave[k]
                    add_to(&stencils.jump[wave.place], -wave.change)
                    if details != NULL and way > 0:
                        add_to(&details.minus[wave.place], wave.change)
                self.rough.count = 0

    cdef void fluxes(self, Law law, const Faces* faces, int start, int size) noexcept nogil:
        self.plain.fluxes(law, faces, start, size)
