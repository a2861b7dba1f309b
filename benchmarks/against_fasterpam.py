"""`search` against restarts of FasterPAM for the same time, on the classic p-median. Needs the `peers` extra.

python benchmarks/against_fasterpam.py DATA
"""

import itertools
import sys
import time
from collections import Counter
from pathlib import Path

import kmedoids

import mpif

SECONDS = 1.0

tally = Counter[str]()
for number in range(1, 41):
    problem = mpif.read(Path(sys.argv[1], "pmed", f"pmed{number}.txt"))
    ours = mpif.solve(problem, "search", time_limit=SECONDS).objective
    distances, theirs, began = problem.distances, float("inf"), time.perf_counter()
    for seed in itertools.count():
        theirs = min(theirs, kmedoids.fasterpam(distances, problem.p, random_state=seed, n_cpu=1).loss)
        if time.perf_counter() - began >= SECONDS:
            break
    tally["better" if ours < theirs else "equal" if ours == theirs else "worse"] += 1
    print(f"pmed{number}: search {ours:.0f}, FasterPAM {theirs:.0f} after {seed + 1} starts", flush=True)
print(f"search is better on {tally['better']}, equal on {tally['equal']} and worse on {tally['worse']}")
