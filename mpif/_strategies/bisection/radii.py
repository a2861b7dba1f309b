"""The decision problems of the p-center."""

import math
from typing import Any

import numpy as np

from mpif_base.instance import Plan

from ..._core.geometry.places import LARGEST
from ..._core.kinds.set_cover import SetCover
from ..._core.problem import places_of, rules_of
from ..._core.tolerance import allowed
from ..._core.variants import for_clients
from ..._presolve.construction import first_plan
from ..._presolve.costs import Costs
from ..._runtime.job import Job
from ..large.plan import WholePlan
from .decisions import Bisection, Decision, for_all_clients

# Above this many sites in reach of the mean client, or this many entries in all, a p-center uses row generation.
LONGEST_LIST, MOST_DECISION_ENTRIES = 60, 6_000_000
FEW = 0.25  # once this share of the clients is included, `LONGEST_LIST` no longer applies
FIRST_CLIENTS, GROWTH = 8, 0.15  # initial clients per open site; the rate at which the set of clients grows
MANY_SITES, SLOW_GROWTH = 200, 0.02  # with more sites for each open one, lists are long, so fewer clients are added
MOST_SCANNED_PAIRS = 30_000_000  # the most client-site pairs that are scanned to find the next larger distance


class Radii(Bisection):
    """The decision problems of the p-center: can every client be covered within a given distance?

    Large problems use row generation. The decision problem then holds only a subset of the clients, and `accept` adds
    some of the clients that a solution leaves uncovered.
    """

    def __init__(self, job: Job, rng: np.random.Generator) -> None:
        self._problem, self._candidates, self._rng = job.problem, job.candidates, rng
        self._rules, self._service = rules_of(job.problem), places_of(job.problem).service
        self._clients = np.flatnonzero(self._rules.required)
        self._asked = np.sort(rng.permutation(self._clients)[: FIRST_CLIENTS * (job.problem.p or 4)])
        self.floor = self.value(Plan(job.candidates.sites))

    def value(self, plan: Plan) -> float:
        if plan.assignment is not None:
            return float(self._service.at(self._clients, plan.assignment[self._clients]).max(initial=0))
        return float(self._service.nearest(self._clients, plan.sites)[1].max(initial=0))

    def first_plan(self) -> Plan | None:
        if self._rules.capacities is not None:
            return None
        plan = first_plan(self._problem, self._candidates, None, self._rng)
        return Plan(plan) if WholePlan(self._problem, self._candidates, plan).standing.feasible else None

    def decision(self, limit: float) -> Decision:
        """Return the set covering problem whose cover radius is the limit.

        Unless there is a budget on real opening costs, each site costs 1 and p becomes the budget. This gives the
        bounds an objective to work with. A cover with fewer than p sites can be filled up afterwards, except under
        survivability or site rules. The rule of exactly p sites then stays.
        """
        problem, sites = self._problem, self._candidates.sites
        rules: dict[str, Any] = {"kind": SetCover.name, "cover_radius": min(limit, LARGEST)}
        if problem.budget is None or not self._rules.prices.any():
            count, can_fill = problem.p or len(sites), not problem.survivable and self._candidates.rows is None
            rules |= {"costs": 1, "charge_root": True, "budget": count, "p": None if can_fill else problem.p}
        target = float(allowed(rules["budget"], True)) if "budget" in rules else self._rules.funds
        if self._rules.capacities is not None and "costs" in rules:
            rules["budget"] = None  # the search with capacities does better if it may pass through larger plans
        if not len(self._clients):
            rules["cover_share"] = 1
        clients = self._clients if len(self._clients) else np.arange(1)
        whole = for_clients(problem, clients, **rules)
        costs, few = Costs(whole), len(self._asked) < FEW * len(clients)
        generating = 0 < len(self._asked) < len(clients) and self._rules.capacities is None
        if generating and costs.count_entries(sites, costs.unserved) > min(
            LONGEST_LIST * len(clients) if few else np.inf, MOST_DECISION_ENTRIES
        ):
            clients = self._asked
            whole = for_clients(problem, clients, **rules)
        return Decision(whole, self._candidates._replace(home=self._candidates.home[clients]), target)

    def accept(self, answer: Plan, limit: float) -> Plan | None:
        sites, assignment = answer
        nearest, distance = self._service.nearest(self._clients, sites)
        beyond = np.flatnonzero(distance > min(limit, self._rules.reach))
        farthest_first = beyond[np.argsort(-distance[beyond], kind="stable")]
        one_for_each_site = farthest_first[np.unique(nearest[farthest_first], return_index=True)[1]]
        has_long_lists = len(self._candidates.sites) > MANY_SITES * len(sites)
        count = 1 + int((SLOW_GROWTH if has_long_lists else GROWTH) * len(self._asked))
        joining = [one_for_each_site, farthest_first[:count], self._rng.permutation(beyond)[:count]]
        self._asked = np.union1d(self._asked, self._clients[np.concatenate(joining)])
        if len(sites) < (self._problem.p or 0):
            sites = first_plan(self._problem, self._candidates, sites, self._rng)
        answer = Plan(sites, None if assignment is None else for_all_clients(self._problem, assignment))
        return answer if self.value(answer) <= self._rules.reach else None

    def below(self, value: float) -> float:
        return math.nextafter(value, 0) if value < np.inf else value

    def above(self, limit: float, value: float) -> float:
        """Return the next larger distance. If there are too many pairs to scan, return the next float after `limit`."""
        sites, least = self._candidates.sites, value
        if len(self._clients) * len(sites) > MOST_SCANNED_PAIRS:
            return math.nextafter(limit, np.inf)
        for tile in self._service.near(self._clients, sites, np.full(len(self._clients), value)):
            least = float(tile.lengths.min(where=tile.lengths > limit, initial=least))
        return least
