"""The size classes that choose a route, and the shares of time within a route. Most were set on the suites of `bench`.

An *entry* is a pair of a client and a site that could serve it.
"""

from .._core.distances import Indices
from .._core.problem import Problem, rules_of
from .._presolve.arrays import has_more_entries

# Size classes.
UNCOMPILED_SITES, UNCOMPILED_PAIRS = 40, 400_000  # up to which a first proof runs on NumPy, without compiling
WHOLE_SITES, WHOLE_ENTRIES = 1200, 12_000_000  # up to which `search` and `exact` give an engine the whole problem
WHOLE_COVER_SITES = 4000  # the same for a set cover with links; without links, only its entries count
MOST_ENTRIES = 30_000_000  # that any engine is given; beyond them a published heuristic gets a sample of the clients
CORE_SITES, CORE_LINKED_SITES = 12_000, 6_000  # that a core problem may keep, for branch and bound to start on it
LARGE_CAPACITATED_PAIRS = 250_000  # above which the search under capacities is guided by the search without them

# Shares of the time limit, at most.
WARM_START_SHARE = 0.2
OPENING_SEARCH_SHARE, AUTO_OPENING_SEARCH_SHARE = (
    0.3,
    0.7,
)  # for the search before a large set cover's or center's proof
FIRST_ROUND_SHARE = 0.5  # for the first round of a large problem's bound
GUIDING_BOUND_SHARE, BOUND_SHARE = 0.4, 0.05  # for that bound in all, if rounding it gives good plans, and if not
SAMPLED_BOUND_SHARE, SAMPLED_BOUND_SECONDS = 0.2, 30.0  # for the bound of a set cover that is too large to prove
LINKS_BOUND_SHARE, LINKS_BOUND_SECONDS = 0.15, 20.0  # under capacities, for the bound that heeds links instead
BISECTION_STEP_SHARE, BISECTION_STEP_SECONDS = 0.05, 5.0  # for each decision problem of a bisection
TIE_BREAK_SHARE = 0.05  # which a center keeps for lowering the total distance among its equally good plans

# Seconds.
DEFAULT_TIME_LIMIT = 3600.0
OWN_CODE_SECONDS = 60.0  # the time limit of a user's own code, if none is given
LARGE_PROOF_SECONDS = 60.0  # that `auto` gives the proof of a large problem, if it has no time limit
UNCOMPILED_SECONDS = 10.0  # after which a proof on NumPy compiles after all

# Gaps above which `auto` gives most of the time to the plan: at half time, and from the start on a large problem.
HOPELESS_GAP, HOPELESS_LARGE_GAP = 0.01, 0.003

PROOF_MEMORY_SHARE = 0.4  # of what is free, for the flow bound; the rest is for the other searches and other solves


def fits_in_one_piece(problem: Problem, sites: Indices) -> bool:
    return len(sites) <= WHOLE_SITES and not has_more_entries(problem, sites, WHOLE_ENTRIES)


def fits_as_a_cover(problem: Problem, sites: Indices) -> bool:
    """Whether the engines can take a covering problem whole. Without links they keep no table of sites by sites."""
    return (problem.r is None or len(sites) <= WHOLE_COVER_SITES) and not has_more_entries(problem, sites, MOST_ENTRIES)


def is_vast(problem: Problem) -> bool:
    """Whether a proof is not to be waited for, unless it is asked for. Covering lists are short at any size."""
    sites = len(problem.site_ids) - len(problem.closed)
    return not rules_of(problem).kind.covers and len(problem.client_ids) * sites > MOST_ENTRIES
