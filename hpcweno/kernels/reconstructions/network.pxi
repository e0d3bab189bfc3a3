# The forward pass of a small network over a batch of stencils, in single precision.

cdef enum:
    WIDTH = 5
    LAYERS = 4


cdef struct Layer:
    float weight[WIDTH][WIDTH]
    float bias[WIDTH]


cdef struct Neurons:
    float value[WIDTH][CAPACITY + SINGLES]


cdef int load_layers(Layer* layers, const double[:, :, :] weights, const double[:, :] biases):
    if tuple(weights.shape)[:3] != (LAYERS, WIDTH, WIDTH) or biases.size != LAYERS * WIDTH:
        raise ValueError("the network must have four layers of five neurons")
    cdef int layer, row, column
    cdef double factor
    for layer in range(LAYERS):
        factor = M_LOG2E if layer == LAYERS - 1 else 1
        for row in range(WIDTH):
            layers[layer].bias[row] = factor * biases[layer, row]
            for column in range(WIDTH):
                layers[layer].weight[row][column] = factor * weights[layer, row, column]
    return 0


cdef inline void apply_layer(Layer layer, Neurons* neurons, int size, bint rectify) noexcept nogil:
    """The layer is a copy, so that the compiler may keep it in registers."""
    cdef singles x[WIDTH]
    cdef singles y
    cdef int i, row, column
    for i in range(0, size, SINGLES):
        for column in range(WIDTH):
            x[column] = load_singles(&neurons.value[column][i])
        for row in range(WIDTH):
            y = splat_singles(layer.bias[row])
            for column in range(WIDTH):
                y = y + layer.weight[row][column] * x[column]
            if rectify:
                y = larger(y, 0)
            store_singles(&neurons.value[row][i], y)


cdef void forward(const Layer* layers, Neurons* neurons, int size) noexcept nogil:
    """Turn a batch of inputs into the arguments of the softmax, in place."""
    cdef int layer
    for layer in range(LAYERS - 1):
        apply_layer(layers[layer], neurons, size, True)
    apply_layer(layers[LAYERS - 1], neurons, size, False)


cdef inline singles exponentials(const Neurons* neurons, int i, singles* x) noexcept nogil:
    """Fill x with the softmax's numerators, and return their sum. The last layer carries the factor
    log2(e), so that they are powers of two."""
    cdef int k
    for k in range(WIDTH):
        x[k] = load_singles(&neurons.value[k][i])
    cdef singles top = larger(larger(larger(x[0], x[1]), larger(x[2], x[3])), x[4])
    for k in range(WIDTH):
        x[k] = power_of_two(x[k] - top)
    return (x[0] + x[1]) + (x[2] + x[3]) + x[4]


cdef void softmax(Neurons* neurons, int size) noexcept nogil:
    cdef singles x[WIDTH]
    cdef singles share
    cdef int i, k
    for i in range(0, size, SINGLES):
        share = 1 / exponentials(neurons, i, x)
        for k in range(WIDTH):
            store_singles(&neurons.value[k][i], x[k] * share)
