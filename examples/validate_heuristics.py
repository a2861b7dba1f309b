"""Score the published heuristics against certified optima."""

import mpif

problem = mpif.read("example:pmed", r=50)
problems = [problem.replace(p=p) for p in (5, 10, 20)]

table = mpif.compare(problems, methods=["vns", "ils"], seeds=range(10))
print(table, table.details["instances"], table.details["tests"], sep="\n\n")
