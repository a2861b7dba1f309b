"""Regenerate the main tables of Lozano-Osorio et al. (2024), VNS against ILS, as text and LaTeX.

python examples/lozano_osorio_tables.py [FILE...] [-p P...] [-r RADIUS...] [--round down] [--by p]

The paper groups the pmed instances, from `mpif fetch median-pmed`, by r = 25, 50 and 80. It groups those from
`mpif fetch median-kmedian` and `median-kmedian-large` by p. For those, give
`-p 5 10 20 30 40 50 -r 700 2300 4000 --round down --by p`. Without files, this runs the bundled example.
"""

import argparse

import mpif

PROOF_SECONDS = 120  # after which the best known value stands in for the optimum
COLUMNS = "method", "mean_objective", "deviation_percent", "optimal", "best_known", "seconds"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("files", nargs="*", default=["example:pmed"])
parser.add_argument("-p", nargs="+", type=int, default=[None])
parser.add_argument("-r", nargs="+", type=float, default=[25, 50, 80])
parser.add_argument("--round")
parser.add_argument("--by", choices=["r", "p"], default="r")
flags = parser.parse_args()
read = [mpif.read(file, p=p, round=flags.round) for file in flags.files for p in flags.p]
problems = [problem.replace(r=r) for problem in read for r in flags.r]

rows, tests = [], []
for value in sorted({getattr(problem, flags.by) for problem in problems}):
    group = [problem for problem in problems if getattr(problem, flags.by) == value]
    table = mpif.compare(group, {"VNS": "vns", "ILS": "ils"}, [0], certify_time_limit=PROOF_SECONDS, executor=1)
    rows += [{flags.by: value} | {column: row[column] for column in COLUMNS} for row in table.rows]
    tests += [{flags.by: value, **row} for row in table.details["tests"].rows]

table = mpif.Table(tuple(rows), details={"tests": mpif.Table(tuple(tests))})
mpif.save(table, "lozano-osorio.tex")
print(table, table.details["tests"], sep="\n\n")
