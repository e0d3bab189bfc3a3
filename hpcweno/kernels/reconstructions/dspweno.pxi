# DSP-WENO: a network picks (C1, C2) in the polygon.

@cython.final
cdef class DspWeno(Reconstruction):
    cdef Layer layers[LAYERS]
    cdef bint mirrored
    cdef Scratch memory
    cdef Batch* batch

    def __init__(self, const double[:, :, :] weights, const double[:, :] biases, bint mirrored):
        if tuple(weights.shape)[:3] != (LAYERS, WIDTH, WIDTH) or biases.size != LAYERS * WIDTH:
            raise ValueError("the network must have four layers of five neurons")
        cdef int layer, row, column
        cdef double factor
        for layer in range(LAYERS):
            factor = M_LOG2E if layer == LAYERS - 1 else 1
            for row in range(WIDTH):
                self.layers[layer].bias[row] = factor * biases[layer, row]
                for column in range(WIDTH):
                    self.layers[layer].weight[row][column] = factor * weights[layer, row, column]
        self.mirrored = mirrored
        self.narrow = True
        self.memory = Scratch(sizeof(Batch))
        self.batch = <Batch*>self.memory.start

    cdef void apply(self, Stencils* stencils, int size, Details* details) noexcept nogil:
        cdef Batch* batch = self.batch
        measure(stencils, size, &batch.all)
        cdef int i, total = gather_open(batch, size, self.mirrored)
        set_inputs(&batch.open, total, &batch.neurons)
        forward(self.layers, &batch.neurons, total)
        softmax(&batch.neurons, total)
        choose_points(&batch.open, total, &batch.neurons)
        scatter_points(batch, size, details != NULL)
        for i in range(0, size, LANES):
            finish_weno(
                stencils, i, load_widened(&batch.all.u1[i]), load_widened(&batch.all.u2[i]), details
            )

    cdef void bounded_jumps(self, Stencils* stencils, int size) noexcept nogil:
        if self.mirrored:
            network_jumps(self.layers, stencils, size, self.batch, True)
        else:
            network_jumps(self.layers, stencils, size, self.batch, False)
