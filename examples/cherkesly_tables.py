"""Regenerate the main tables of Cherkesly, Landete and Laporte (2018) for the median problem, as text and LaTeX.

python examples/cherkesly_tables.py [FILE...] [-r RADIUS...] [--time-limit SECONDS]

The paper's files come from `mpif fetch median-pmed`, at r = 25, 50 and 80, and from `mpif fetch median-euclid`, at
r = 500, 1500 and 2500. Without files, this runs the bundled example.
"""

import argparse

import mpif

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("files", nargs="*", default=["example:pmed"])
parser.add_argument("-r", nargs="+", type=float, default=[50, 80])
parser.add_argument("--time-limit", type=float, default=3600)
flags = parser.parse_args()
problems = [mpif.read(file, r=r) for r in flags.r for file in flags.files]

# The optimum, and the time of each formulation. They run as published: with no warm start, reduction or cuts.
formulations = {f"MPIF-{form}": f"mpif-{form}:warm_start=none:time_limit={flags.time_limit}" for form in (2, 3)}
# The iterated local search, for each length of the GRASP's shortlist.
searches = {f"ILS {length}": f"ils:lambda={length}" for length in (0, 5, 10, 1000)}

for name, methods, seeds in (("formulations", formulations, [0]), ("ils", searches, range(5))):
    table = mpif.compare(problems, methods, seeds, by="instance", executor=1)  # one at a time, for fair times
    mpif.save(table, f"cherkesly-{name}.tex")
    print(table, end="\n\n")
