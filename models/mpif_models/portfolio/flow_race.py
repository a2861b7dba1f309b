"""Run the flow bound's search in turn with other searches and a primal heuristic, until one of the searches ends."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from mpif_base.arrays import CLOSED
from mpif_base.numbering import Part

from ..bounds.flow.branch_and_bound import Allowance, FlowSearch, allowance, takes_rules
from ..bounds.lagrangian.reduction import Reduced
from ..tree.incumbent import Incumbent
from ..tree.primal import NAME as PRIMAL_NAME
from ..tree.primal import Primal
from ..tree.sites import Leaves
from . import policy, shares
from .options import Options
from .race import Runner, race

WORTH_RESTARTING = 0.3  # the other searches restart if the flow bound closes more than this fraction of the sites

Restart = Callable[[Part], Generator[float, None, list[Runner] | None]]


class FlowRace:
    def __init__(self, reduced: Reduced, incumbent: Incumbent, primal: Primal, options: Options) -> None:
        self._reduced, self._incumbent, self._primal, self._options = reduced, incumbent, primal, options

    def run(
        self, allowed: Allowance, rivals: list[Runner], restart: Restart | None = None, leaves: Leaves | None = None
    ) -> Generator[float, None, None]:
        """Yield bounds until no plan is left below the cutoff.

        There is a pause when the flow bound's root node is solved. The shares of time are then set again. If it has
        closed many sites, `restart` makes new rivals for the rest, or returns None if the rest has no better plan.
        """
        reduced, incumbent, options = self._reduced, self._incumbent, self._options
        flows = FlowSearch(reduced.part, incumbent, reduced.multipliers, self._primal.repair, options.workers)
        share = shares.of_flow_root(reduced, incumbent.cutoff) if rivals else policy.MOST_FLOW
        root = flows.relax()
        finishers = yield from self._race([root, *(flows.help() for _ in range(options.workers - 1))], share, rivals)
        if finishers != [root] or flows.root.bound >= incumbent.cutoff:
            return

        share = shares.of_flow_tree(reduced, flows.root.bound, incumbent.cutoff) if rivals else policy.MOST_FLOW
        if restart is not None:
            rest = reduced.part.restrict(flows.root.status)
            allowed = allowance(rest.instance, options.memory, options.workers) or allowed  # nodes are now this small
            if share >= policy.FLOW_WHEN_LINKS_BIND and np.mean(flows.root.status == CLOSED) > WORTH_RESTARTING:
                if (fresh := (yield from restart(rest))) is None:
                    return
                rivals = fresh
        yield from self._race(flows.explorers(allowed, leaves), share, rivals)

    def _race(
        self, searches: list[Iterator[float]], share: float, rivals: list[Runner]
    ) -> Generator[float, None, list[Iterator[float]]]:
        """Run the flow bound's searches in turn with the others, and return the generators that have ended.

        Each of `searches` gets `share`, but at most `policy.FLOW_WHEN_BEHIND` while another search is well ahead.
        """
        incumbent, options = self._incumbent, self._options
        instance = self._reduced.part.instance
        kernels = "flow with rules" if takes_rules(instance) else "flow"
        guided = (takes_rules(instance) or instance.max_hops is not None) and share > policy.LEAST_FLOW
        crew = [Runner("flow", search, share, kernels) for search in searches]
        heuristic = Runner(PRIMAL_NAME, self._primal.forever(), policy.PRIMAL)

        def reshare() -> None:
            own, other = (max([0.0, *(runner.bound for runner in side)]) for side in (crew, rivals))
            outrun = shares.is_outrun(self._reduced.bound, own, other, incumbent.cutoff)
            present = min(share, policy.FLOW_WHEN_BEHIND) if outrun else share
            searching = present + sum(runner.share for runner in rivals)
            heuristic.share = shares.of_primal(searching, options.plan_first(), guided)
            for runner in crew:
                runner.share = present
            if present >= policy.FLOW_WHEN_LINKS_BIND and len(crew) > 1:
                crew[0].share = math.inf  # the others work for the first, so it gets a whole thread

        finishers = yield from race([heuristic, *rivals, *crew], incumbent, options, reshare)
        return [runner.bounds for runner in finishers]
