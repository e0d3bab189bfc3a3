"""Pictures and films of runs. Nothing here needs a display or starts MPI."""
