"""The command line: one module per command, with `add_arguments` and `execute`."""

import os

# Before NumPy loads: its BLAS would start a thread per core in every rank, and we never use it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
