"""Prove optima for several link radii.

python examples/compute_optima.py [FILE [RADIUS...]]

Without radii, the file's own r is used, or no links if it states none.
"""

import sys

import mpif

source, *radii = sys.argv[1:] or ["example:pmed", "25", "50", "80"]
problem = mpif.read(source)

for radius in radii or [problem.r]:
    result = mpif.solve(problem.replace(r=radius))
    links = "no links" if radius is None else f"r = {radius}"
    print(f"{links}: {result.status}, {result.objective}, in {result.seconds:.2f} s {result.message}")
