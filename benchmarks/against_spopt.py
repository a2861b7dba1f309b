"""`exact` against spopt on HiGHS, on the classic p-median. Needs the `peers` extra.

python benchmarks/against_spopt.py DATA
"""

import sys
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pulp
from spopt.locate import PMedian

import mpif

COMPARED = 15  # spopt runs on the first so many files

ratios, seconds = [], []
for number in range(1, 41):
    problem = mpif.read(Path(sys.argv[1], "pmed", f"pmed{number}.txt"))
    result = mpif.solve(problem, "exact")
    assert result.status == "optimal"
    seconds.append(result.seconds)
    line = f"pmed{number}: {result.objective:.0f} proved in {result.seconds:.3f} s"
    if number <= COMPARED:
        distances, began = problem.distances, time.perf_counter()
        model = PMedian.from_cost_matrix(distances, np.ones(len(distances)), p_facilities=problem.p)
        model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
        theirs = time.perf_counter() - began
        assert round(model.problem.objective.value()) == result.objective
        ratios.append(theirs / result.seconds)
        line += f"; spopt {theirs:.1f} s, {ratios[-1]:.0f} times as long"
    print(line, flush=True)
print(f"all 40 proved: mean {np.mean(seconds):.2f} s, at most {max(seconds):.2f} s")
print(f"geometric mean of the {COMPARED} ratios: {geometric_mean(ratios):.0f}; the least: {min(ratios):.0f}")
