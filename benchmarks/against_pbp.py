"""`exact` against pbp-pmedian, which runs Duran-Mateluna et al.'s method on HiGHS, on some of `median-tsplib`.

pip install "pbp-pmedian[highs]"
python benchmarks/against_pbp.py DATA
"""

import sys
import time
from pathlib import Path

import pbp_pmedian

import mpif

CASES = ("rl1304", 50), ("rl1304", 400), ("fl1400", 20), ("u1432", 500), ("vm1748", 300)
SECONDS = 60

for name, p in CASES:
    problem = mpif.read(Path(sys.argv[1], "tsplib", f"{name}.tsp.gz"), p=p, round="down")
    ours, costs = mpif.solve(problem, "exact", time_limit=SECONDS), problem.distances.T
    began = time.perf_counter()
    value, _, _, status, _ = pbp_pmedian.solve(costs, p, time_limit=SECONDS)
    seconds = time.perf_counter() - began
    print(
        f"{name}, p = {p}: mpif {ours.objective:.0f} ({ours.status}) in {ours.seconds:.2f} s;",
        f"pbp-pmedian {value} ({status}) in {seconds:.1f} s; {seconds / ours.seconds:.0f} times",
        flush=True,
    )
