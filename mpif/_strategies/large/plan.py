"""The current plan of the large neighbourhood search.

Each client's site and cost, and the links between the open sites, are updated after each change to a region.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices, as_flags
from mpif_base.rows import NO_ROWS, SiteRows

from ..._core.problem import Problem, rules_of
from ..._presolve.candidates import Candidates
from ..._presolve.costs import Costs
from ..._presolve.hops import keeps_hops
from ..._presolve.links import label_pieces
from ..._presolve.rings import is_survivable


class Standing(NamedTuple):
    """The quality of a plan, compared as a tuple. Lower is better, and broken rules count before the objective."""

    fragile: bool  # the plan has relays, although it must be survivable, or it breaks the hop limit
    miscount: int  # the number of sites above or below p; connecting the fixed sites may at first take more than p
    breaches: float  # by how much it breaks the rows of the site rules, in units of their greatest weights
    unserved: int
    overspent: float
    value: float  # the objective, without the unserved clients

    @property
    def feasible(self) -> bool:
        return not (self.fragile or self.miscount or self.breaches or self.unserved or self.overspent)


class RegionChange(NamedTuple):
    closed: Indices
    opened: Indices  # may include sites of `closed`, which then stay open
    clients: Indices
    server: Indices
    paid: Floats


class WholePlan:
    """A plan with its assignments and its links.

    After a change, a client outside the changed region may have a nearer open site than the recorded one. `refresh`
    corrects this.
    """

    def __init__(self, problem: Problem, candidates: Candidates, sites: Indices) -> None:
        self.problem, self.candidates, self.costs = problem, candidates, Costs(problem)
        self.prices = rules_of(problem).prices
        self.is_open = as_flags(sites, len(self.prices))
        self._tails = self._heads = np.zeros(0, np.int64)
        self._rows = candidates.rows or NO_ROWS
        self._columns, self._widest = self._rows.by_site(len(self.prices)), self._rows.largest_weights()
        self._link(sites)
        self.refresh()

    @property
    def sites(self) -> Indices:
        return np.flatnonzero(self.is_open)

    @property
    def surplus(self) -> int:
        return int(np.count_nonzero(self.is_open)) - self.problem.p if self.problem.p else 0

    def refresh(self) -> None:
        sites = self.sites
        self.server, self.paid = self.costs.serve(self.costs.clients, sites)
        self.spent = float(self.prices[sites].sum())
        unserved, paid = _tally(self.paid)
        problem, links = self.problem, self.candidates.links
        fragile = problem.survivable and links is not None and not is_survivable(problem, links, sites)
        fragile = fragile or not keeps_hops(problem, links, sites)
        self._slack = self._slack_of(self.is_open)
        broken = (
            fragile,
            abs(self.surplus),
            self._breaches(self._slack),
            unserved,
            max(0.0, self.spent - rules_of(problem).funds),
        )
        self.standing = Standing(*broken, paid + float(self.costs.opening[sites].sum()))

    def consider(self, change: RegionChange) -> bool:
        """Apply the change unless it makes the plan worse, and return whether it was applied.

        The caller must make sure that the change keeps the rules about links.
        """
        before, opening = self.standing, self.costs.opening
        (lost_then, paid_then), (lost_now, paid_now) = _tally(self.paid[change.clients]), _tally(change.paid)
        paid_then, paid_now = paid_then + opening[change.closed].sum(), paid_now + opening[change.opened].sum()
        is_open = self.is_open.copy()
        is_open[change.closed] = False
        is_open[change.opened] = True
        spent = float(self.prices[is_open].sum()) if self.problem.budget is not None else 0.0
        miscount = abs(self.surplus + len(change.opened) - len(change.closed)) if self.problem.p else 0
        slack, unserved = self._slack_of(is_open), before.unserved + lost_now - lost_then
        broken = False, miscount, self._breaches(slack), unserved, max(0.0, spent - rules_of(self.problem).funds)
        if (*broken, paid_now) > (*before[:-1], paid_then):
            return False
        self.is_open, self.spent, self._slack = is_open, spent, slack
        self.server[change.clients], self.paid[change.clients] = change.server, change.paid
        # Sum again: adding a difference would keep the rounding errors of earlier plans, which may cost far more.
        self.standing = Standing(*broken, _tally(self.paid)[1] + float(opening[is_open].sum()))
        self._unlink(change.closed)
        self._link(change.opened)
        return True

    def _entries(self, sites: Indices) -> tuple[Indices, Indices, Floats]:
        """Return the entries of these sites in the rows: the position in `sites`, the row and the weight of each."""
        start, row, weight = self._columns
        sizes = start[sites + 1] - start[sites]
        entries = np.arange(sizes.sum()) + (start[sites + 1] - sizes.cumsum()).repeat(sizes)
        return np.arange(len(sites)).repeat(sizes), row[entries], weight[entries]

    def _slack_of(self, is_open: Flags) -> Floats:
        _, row, weight = self._entries(np.flatnonzero(is_open))
        return self._rows.limit - np.bincount(row, weight, len(self._rows.limit))

    def _breaches(self, slack: Floats) -> float:
        return float((1 - slack / self._widest)[slack < 0].sum())

    def menders(self, sites: Indices) -> Indices:
        """Return those of these sites whose opening would help to mend a broken row."""
        position, row, weight = self._entries(sites)
        return sites[np.unique(position[(self._slack[row] < 0) & (weight < 0)])]

    def rows_among(self, pool: Indices, leaving: Indices) -> SiteRows | None:
        """Return the rows for a choice among the pool, if the sites `leaving` close and all others stay as they are.

        A row that no such choice can keep only has to come as near to its limit as it can.
        """
        if self.candidates.rows is None:
            return None
        _, row, weight = self._entries(leaving)
        limit = self._slack + np.bincount(row, weight, len(self._slack))
        position, row, weight = self._entries(pool)
        order, (touched, sizes) = row.argsort(kind="stable"), np.unique(row, return_counts=True)
        rows = SiteRows.of(sizes, position[order], weight[order], limit[touched])
        rows = rows._replace(limit=np.maximum(rows.limit, rows.totals(np.minimum(rows.weight, 0))))
        return rows.select(rows.totals(np.maximum(rows.weight, 0)) > rows.limit)

    def pieces_without(self, sites: Indices) -> tuple[Indices, Indices]:
        """Return the other open sites, and the connected component of each of them once `sites` are closed."""
        stays = self.is_open.copy()
        stays[sites] = False
        kept, number = stays[self._tails] & stays[self._heads], stays.cumsum() - 1
        rest = np.flatnonzero(stays)
        return rest, label_pieces(len(rest), number[self._tails[kept]], number[self._heads[kept]])

    def _unlink(self, sites: Indices) -> None:
        kept = ~(np.isin(self._tails, sites) | np.isin(self._heads, sites))
        self._tails, self._heads = self._tails[kept], self._heads[kept]

    def _link(self, sites: Indices) -> None:
        if self.candidates.links is not None:
            opened = self.sites
            tails, heads = self.candidates.links.pairs(sites, opened)
            self._tails, self._heads = np.append(self._tails, sites[tails]), np.append(self._heads, opened[heads])


def _tally(paid: Floats) -> tuple[int, float]:
    """Return the number of unserved clients, and the total cost of the others."""
    if (total := float(paid.sum())) < np.inf:
        return 0, total
    return int(np.isinf(paid).sum()), float(paid[np.isfinite(paid)].sum())
