"""The heuristics of mpif: numba kernels and the Python code that runs them.

This package is internal. Use it through `mpif.solve`.
"""
