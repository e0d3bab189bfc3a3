# Deep MP5: on rough stencils, a network moves the upwind face value within MP5's bounds.
#
# It works in the state's precision, since rounding its inputs would move a shock tube by 1e-7.

cdef enum:
    DEEP_INPUTS = 13
    WIDEST = 32
    DEEPEST = 4
    TILE = 8  # neurons at a time; a layer's last tile is filled up with zeros
    GROUP = 4  # waves at a time, so that their chains of dependencies overlap
    # The outputs.
    STEEPENING = 0  # times minmod(b, c)
    LEANING = 1  # times (b + c) / 4
    LENDING = 2
    DAMPING = 3
    DEEP_OUTPUTS = 4


cdef struct DenseLayer:
    real weight[WIDEST][WIDEST]  # by input, then by output
    real bias[WIDEST]
    int inputs
    int outputs


cdef inline lanes opposition(lanes a, lanes b) noexcept nogil:
    """0 for differences of one sign, and else minus twice the size of the smaller."""
    return magnitude(a + b) - (magnitude(a) + magnitude(b))


cdef inline lanes deep_inputs(const Wave* wave, lanes* x) noexcept nogil:
    """Fill the inputs, none of which changes with the wave's sign. Returns the gate."""
    cdef lanes a = wave.d[0], b = wave.d[1], c = wave.d[2], d = wave.d[3], e = wave.d[4]
    cdef lanes per_first = 1 / wave.first, per_total = 1 / wave.size.total
    cdef lanes share = wave.size.own * per_total, scale = 4 * per_first
    x[0] = magnitude(b) * scale - 1
    x[1] = magnitude(c) * scale - 1
    x[2] = 0.5 * (magnitude(d) - magnitude(a)) * scale
    x[3] = 4 * magnitude(e) / (wave.first + magnitude(e)) - 0.5
    x[4] = opposition(a, b) * scale
    x[5] = opposition(b, c) * scale
    x[6] = opposition(c, d) * scale
    x[7] = splat(1 if wave.steepens else -1)
    x[8] = 2 * wave.parting / (magnitude(wave.parting) + wave.size.own)
    x[9] = 2 * wave.pace - 1
    x[10] = 2 * wave.first / (wave.first + 0.5) - 1
    x[11] = 4 * share - 3
    x[12] = 4 * wave.size.shear * per_total
    return gate_of(wave, per_first, share)


cdef inline void dense_tile(
    const DenseLayer* layer, const lanes* x, Py_ssize_t first, int rows, lanes* y, bint rectify
) noexcept nogil:
    """So many outputs from the first on, whose sums stay in registers."""
    cdef lanes total[TILE]
    cdef const real* weight = &layer.weight[0][first]
    cdef Py_ssize_t row, column
    for row in range(rows):
        total[row] = splat(layer.bias[first + row])
    for column in range(layer.inputs):
        for row in range(rows):
            total[row] = total[row] + weight[row] * x[column]
        weight += WIDEST
    for row in range(rows):
        y[first + row] = larger(total[row], 0) if rectify else total[row]


cdef inline void follow_outputs(Wave* wave, const lanes* y, lanes gate) noexcept nogil:
    cdef lanes a = wave.d[0], b = wave.d[1], c = wave.d[2], d = wave.d[3]
    cdef Mp5Choice mp5 = mp5_choice(a, b, c, d, limited_curvature(b, c, d), wave.slack)
    cdef lanes nudge = gate * (y[STEEPENING] * minmod(b, c) + y[LEANING] * (0.25 * (b + c)))
    wave.change = pick(wave.is_rough, (
        clamped(mp5.linear + nudge, mp5.lowest, mp5.highest)
        - clamped(mp5.linear, mp5.lowest, mp5.highest)
    ), 0)
    gate = gate * rising(wave.pace, 0, STANDING)
    wave.viscosity = pick(wave.is_rough, gate * clamped(y[DAMPING], splat(0), splat(1)), 0)
    # A shock has so much to lend that a tilt would act as a switch, and make its ripples chaotic.
    gate = gate * falling(wave.size.shock, WEAK, STRONG)
    wave.tilt = pick(wave.is_rough, gate * clamped(y[LENDING], splat(-0.5), splat(0.5)), 0)


@cython.final
cdef class DeepMp5(Upwinded):
    cdef DenseLayer layers[DEEPEST]
    cdef int depth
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

    cdef void choose(self, RoughWaves* rough) noexcept nogil:
        cdef lanes x[2][GROUP][WIDEST]  # a layer's inputs and its outputs, in turn
        cdef lanes gate[GROUP]
        cdef lanes y[DEEP_OUTPUTS]
        cdef const DenseLayer* layer
        cdef int last = self.depth - 1, group, start, waves, k, n, tile
        for group in range((rough.count + GROUP - 1) // GROUP):
            start = group * GROUP
            waves = min(GROUP, rough.count - start)
            for k in range(waves):
                gate[k] = deep_inputs(&rough.wave[start + k], x[0][k])
            for n in range(last):
                layer = &self.layers[n]
                for tile in range((layer.outputs + TILE - 1) // TILE):
                    for k in range(waves):
                        dense_tile(layer, x[n & 1][k], tile * TILE, TILE, x[~n & 1][k], True)
            layer = &self.layers[last]
            for k in range(waves):
                dense_tile(layer, x[last & 1][k], 0, DEEP_OUTPUTS, y, False)
                follow_outputs(&rough.wave[start + k], y, gate[k])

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
                offer_scalar(self.rough, d, splat(way), splat(1), 0, i)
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
