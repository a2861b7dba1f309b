"""`exact` for the obnoxious p-median: a race between the semidefinite bound and the quicker bound by levels.

With site rules, branch and cut joins the race.
"""

import math
from collections.abc import Generator

from mpif_base.arrays import Indices
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.monitor import Monitor

from ..bounds.cliques import with_cliques
from ..bounds.obnoxious import cuts, levels
from ..bounds.obnoxious.semidefinite.blas import one_blas_thread
from ..bounds.obnoxious.semidefinite.search import explorers
from ..tree.incumbent import Incumbent
from ..tree.primal import NAME as PRIMAL_NAME
from ..tree.primal import Primal
from . import policy, shares
from .options import Options
from .race import Runner, race

SEARCHES = LEVELS, SEMIDEFINITE, CUTS = "levels", "semidefinite", "cuts"


def solve(
    instance: Instance, monitor: Monitor, heuristic: Heuristic | None, start: Indices | None, options: Options
) -> None:
    """`options.searches` names some of `SEARCHES`. A certificate can hold only the semidefinite one."""
    incumbent = Incumbent(with_cliques(instance), monitor, recorder=options.recorder, maximise=True)
    incumbent.consider(start)
    incumbent.follow(_prove(incumbent, heuristic, options))


def _prove(incumbent: Incumbent, heuristic: Heuristic | None, options: Options) -> Generator[float, None, None]:
    quick, crew, primal, root_bound = [], [], [], incumbent.floor
    sites_to_open = (incumbent.instance.p or 1) - int(incumbent.instance.fixed.sum())
    if LEVELS in options.searches:
        quick = [Runner(LEVELS, levels.explore(incumbent), 1.0)]
        incumbent.ledger.leader = LEVELS
        with incumbent.ledger.working(LEVELS):  # a proof that ends with its first batch is exact, and needs no rival
            root_bound = next(quick[0].bounds, math.inf)
        yield root_bound
    incumbent.settle_for(options.gap)
    if SEMIDEFINITE in options.searches:
        searches = explorers(incumbent, options.workers, options.memory)
        crew = [Runner(SEMIDEFINITE, search, 1.0, SEMIDEFINITE) for search in searches]
    improver, cutting = Primal(heuristic, incumbent), []
    if CUTS in options.searches:
        bounds = cuts.explore(incumbent, improver.repair)
        cutting = [Runner(CUTS, bounds, policy.OBNOXIOUS_CUTS, "obnoxious cuts")]
    if heuristic is not None:
        primal = [Runner(PRIMAL_NAME, improver.forever(), 1.0)]

    def reshare() -> None:
        for runner in quick:
            runner.share = len(crew) * shares.of_levels(root_bound, incumbent.cutoff, sites_to_open) or 1.0
        for runner in primal:
            factor = policy.PLAN_FIRST if options.plan_first() else policy.OBNOXIOUS_PRIMAL
            runner.share = factor * sum(search.share for search in (*quick, *crew, *cutting))

    with one_blas_thread():
        yield from race([*quick, *crew, *cutting, *primal], incumbent, options, reshare)
