# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, cpow=True
"""The kernels of the adaptive flux in single precision. Each vector path has a build."""

include "scheme.pxi"
