"""An algorithm portfolio for the median and covering problems: reduced-cost fixing, then several searches in turn.

Each search is a branch and bound. The one with the Lagrangian bound is fastest when p is small or the links barely
bind, and the one with the flow bound when the links are tight. Otherwise branch and cut is fastest: that of HiGHS if
there are many sites and no links, and else the one with Benders cuts. With very many clients and a narrow gap, an LP is
slow to solve, so distance branching replaces both the Lagrangian and the Benders search.

Each search is a generator of bounds, so the searches can take turns. It ends when it has ruled out every better plan.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import closing

from mpif_base.arrays import Floats, Indices
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.jit import is_compiling
from mpif_base.monitor import Monitor
from mpif_base.numbering import Part

from ..bounds.cliques import with_cliques
from ..bounds.flow.branch_and_bound import allowance
from ..bounds.lagrangian import distance_branching
from ..bounds.lagrangian.reduction import Reduced, reduce
from ..bounds.lagrangian.relaxation import Lagrangian
from ..bounds.set_cover import branch_and_cut as covers
from ..tree.incumbent import Incumbent
from ..tree.primal import NAME as PRIMAL_NAME
from ..tree.primal import TURN_SECONDS, Primal
from ..tree.sites import SiteTree
from . import policy, radius, shares
from .flow_race import FlowRace
from .options import Options
from .race import Runner, race

UNCOMPILED = ("lagrangian", "benders")  # the searches that are quick enough as plain Python
WITH_ROWS = ("lagrangian", "benders", "flow")  # the searches that keep the rows of the site rules
RECORDED = ("lagrangian", "benders", "flow")  # the searches whose reasoning a certificate can hold
ROOT = "lagrangian root"  # the name, in the statistics, of the bound and the reduction before the searches
FULL_TURN_ENTRIES = 10_000  # on a smaller instance, the primal heuristic gets a shorter first turn
HOPELESS = 0.7  # with a bound below this fraction of the cutoff, a slightly better plan would fix no more sites


def solve(
    instance: Instance, monitor: Monitor, heuristic: Heuristic | None, start: Indices | None, options: Options
) -> None:
    incumbent = Incumbent(with_cliques(instance), monitor, options.ceiling, options.recorder)
    incumbent.consider(start)
    incumbent.follow(_prove(incumbent, Primal(heuristic, incumbent), options))


def _prove(incumbent: Incumbent, primal: Primal, options: Options) -> Generator[float, None, None]:
    if not is_compiling():
        searches = tuple(name for name in options.searches if name in UNCOMPILED)
        options = options._replace(workers=1, searches=searches)
    if options.recorder is not None:
        options = options._replace(searches=tuple(name for name in options.searches if name in RECORDED))
    if incumbent.instance.rows is not None:
        options = options._replace(searches=tuple(name for name in options.searches if name in WITH_ROWS))
    incumbent.ledger.leader = ROOT
    with incumbent.ledger.working(ROOT):
        if not is_compiling():  # subgradient steps are then slow, so leave the bound to the linear programs
            primal.explore()
            reduced = yield from reduce(Part.whole(incumbent.instance), incumbent, None, briskly=True)
        elif options.multipliers is None or incumbent.instance.is_pure_cover():
            reduced = yield from _reduce_while_plans_improve(incumbent, primal, options.multipliers)
        else:
            reduced = yield from reduce(Part.whole(incumbent.instance), incumbent, options.multipliers, briskly=True)
    if reduced is None:
        return
    incumbent.settle_for(options.gap)  # only after the root, so that a proof that needs no branching is exact
    if options.recorder is None:
        reduced = reduced.without_fallbacks_above(incumbent.cutoff)
    yield from _search(reduced, incumbent, primal, options)


def _reduce_while_plans_improve(
    incumbent: Incumbent, primal: Primal, multipliers: Floats | None
) -> Generator[float, None, Reduced | None]:
    primal.explore(TURN_SECONDS * min(1.0, len(incumbent.instance.site) / FULL_TURN_ENTRIES))
    yield 0.0
    part = Part.whole(incumbent.instance)
    while True:
        cutoff, began = incumbent.cutoff, time.perf_counter()
        reduced = yield from reduce(part, incumbent, multipliers)
        if reduced is None:
            return None
        primal.repair(reduced.relaxed_plan)
        if incumbent.sites is not None and reduced.bound < HOPELESS * incumbent.cutoff:
            return reduced
        primal.explore(2 * (time.perf_counter() - began))
        if incumbent.cutoff == cutoff:
            return reduced
        part, multipliers = reduced.part, reduced.multipliers


def _search(reduced: Reduced, incumbent: Incumbent, primal: Primal, options: Options) -> Iterator[float]:
    """Run the searches in turn until one of them ends."""

    def restart(rest: Part) -> Generator[float, None, list[Runner] | None]:
        smaller = yield from reduce(rest, incumbent, reduced.multipliers)
        return smaller and _rivals(smaller, incumbent, primal, options)

    rivals = _rivals(reduced, incumbent, primal, options)
    allowed = allowance(reduced.part.instance, options.memory, options.workers) if "flow" in options.searches else None
    if allowed is None:
        rivals = rivals or _rivals(reduced, incumbent, primal, Options(searches=("lagrangian",)))
        with closing(race_with_primal(rivals, incumbent, primal, options)) as bounds:
            suited = "radius" in options.searches and not options.plan_first() and radius.suits(reduced, incumbent)
            yield from radius.alongside(bounds, reduced, incumbent) if suited else bounds
    else:
        yield from FlowRace(reduced, incumbent, primal, options).run(allowed, rivals, restart)


def _rivals(reduced: Reduced, incumbent: Incumbent, primal: Primal, options: Options) -> list[Runner]:
    """Return runners for the selected searches, except the flow bound and HiGHS on the radius formulation."""
    preferred = "lagrangian" not in options.searches or shares.suits_distance_branching(reduced, incumbent.cutoff)
    if "distance" in options.searches and preferred:
        bounds = distance_branching.explore(reduced, incumbent, primal.repair)
        return [Runner("distance", bounds, 1 - policy.PRIMAL, "pdhg")]
    lagrange_share, cut_share = shares.of_lagrangian_and_benders(incumbent.instance.p)
    tree = SiteTree(reduced.part, incumbent, reduced.root(reduced.multipliers, depth=1))
    runners = []
    if "lagrangian" in options.searches:
        runners.append(Runner("lagrangian", tree.explore(Lagrangian(reduced.part, incumbent)), lagrange_share))
    if "benders" in options.searches:
        from ..bounds.benders.branch_and_cut import cut_from_any_root

        runners.append(Runner("benders", cut_from_any_root(reduced, incumbent, primal), cut_share, "benders"))
    pure_cover = reduced.part.instance.is_pure_cover() and incumbent.instance.max_hops is None
    if "set cover" in options.searches and pure_cover and covers.fits(reduced.part.instance, incumbent.cutoff):
        bounds = covers.explore(reduced.part, incumbent)
        runners.append(Runner("set cover", bounds, policy.SET_COVER, "set cover"))
    return runners


def race_with_primal(
    rivals: list[Runner], incumbent: Incumbent, primal: Primal, options: Options
) -> Generator[float, None, list[Runner]]:
    heuristic = Runner(PRIMAL_NAME, primal.forever(), policy.PRIMAL)

    def reshare() -> None:
        heuristic.share = shares.of_primal(sum(runner.share for runner in rivals), options.plan_first())

    return race([heuristic, *rivals], incumbent, options, reshare)
