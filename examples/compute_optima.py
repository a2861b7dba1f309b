"""Prove optima for several link radii. Give an OR-Library file and radii, or nothing for the example."""

import sys

import mpif

source, *radii = sys.argv[1:] or ["example:wildfire", "6km", "7km", "9km"]
problem = mpif.read(source)

for radius in radii:
    result = mpif.solve(problem.replace(r=radius))
    print(f"r = {radius}: {result.status}, {result.objective}, in {result.seconds:.2f} s {result.message}")
