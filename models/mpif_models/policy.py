"""How a proof shares its time. The shares were set on the pmed, Euclidean, k-median and `field` suites.

A share is a weight: each search that is running gets time in proportion to its own.
"""

# Of the portfolio. The primal heuristic, the Lagrangian search and the Benders search add up to 1.
PRIMAL = 0.15
SMALL_P = 12  # up to which the Lagrangian search gets the larger of its two shares
LAGRANGIAN_AT_SMALL_P, LAGRANGIAN = 0.6, 0.1
SET_COVER = 12.0
LEAST_FLOW, OUTRUN, FAVOURITE, MOST_FLOW = 0.04, 0.1, 3.0, 12.0  # of the flow bound, by how well it does
PLAN_FIRST = 4.0  # times what all the searches have, for the primal heuristic while `auto` puts the plan first

# Beside HiGHS on the radius formulation, the other searches get a head start and then this part of its time.
HEAD_START_SECONDS, OTHERS_SHARE = 0.15, 0.2

CAPACITATED_PRIMAL = 0.25  # the primal heuristic's share under capacities, beside the tree's 1
STRENGTHENING_SHARE = 0.5  # of the time that is left, for reducing a formulation; the solver has at least the rest
