"""Start the published flow formulation from a VNS plan."""

import mpif

problem = mpif.read("example:pmed", p=5, r=50)

start = mpif.solve(problem, method="vns", seed=1)
print(f"vns:    {start.objective:.1f} ({start.status})")

result = mpif.solve(problem, method="mpif-2", warm_start=start, time_limit=3600)
print(f"mpif-2: {result.objective:.1f} ({result.status}), bound {result.bound:.1f}, gap {result.gap:.2%}")
