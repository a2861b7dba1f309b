"""Heuristics for mpif: numba kernels and their thin drivers. Internal; use them through `mpif.solve`."""
