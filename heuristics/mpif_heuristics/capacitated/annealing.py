"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) for problems with capacities.

The search runs in rounds of growing length. Each round starts from the incumbent or from new sites.

A *guide* is a second search that ignores the capacities. It rearranges many sites, and chains of relays, much faster
than this one. Its best sites are tried before each round.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mpif_base.arrays import Indices, as_flags
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance

from ..driver import Stepwise
from .state import Tables, new_state
from .steps import VALUE, begin, iterate

BATCH = 10  # perturbations per iteration
FIRST_ROUND, ROUND_GROWTH, LONGEST_ROUND = 3.0, 1.4, 300  # a round's length is in iterations per open site
PATIENCE = 4  # the default stopping rule: this many rounds without a better plan
FEW_OPEN = 25  # with at most this many open sites, every second round starts from new sites
TRIAL_STEPS = 25  # the guide's best sites are tried each time it has taken this many steps
CROWD = 50  # with fewer clients per open site than this, a round is quicker, so the guide gets fewer steps
FIRST_HEAT, LAST_HEAT = 0.03, 0.002  # temperatures, as shares of the mean cost of an open site and its clients
_NO_ASSIGNMENT = np.zeros(0, np.int64)


class AssigningSearch(Stepwise):
    def __init__(
        self,
        instance: Instance,
        tables: Tables,
        seed: int,
        stream: int,
        new_start: Callable[[], Indices],
        guide: Heuristic | None = None,
        connect: Callable[[Indices], Indices] = lambda sites: sites,
    ) -> None:
        """`new_start` must return sites that satisfy the rules about links, and `connect` must make any sites do so."""
        self._state, self._levels, self._new_start = new_state(instance, tables, seed, stream), np.zeros(3), new_start
        self.record = self._state.record
        self._own_limit = 0
        self._guide, self._trust = guide, 1.0  # `_trust` is the guide's steps per iteration of a round
        self._tried: Indices = np.zeros(0, np.int64)  # the guide's sites that were tried last
        self._connect = connect
        self._steps = self._round_after_round()

    def own_limit(self) -> int:
        return self._own_limit or self.iterations + 1

    def assignment(self) -> Indices:
        return np.where(self._state.best_at == len(self.record.plan), -1, self._state.best_at)

    def adopt(self, sites: Indices, assignment: Indices = _NO_ASSIGNMENT) -> None:
        count = len(self.record.plan)
        begin(self._state, self._levels, as_flags(sites, count), np.where(assignment < 0, count, assignment))

    def _round_after_round(self) -> Iterator[None]:
        state, length, idle, rounds = self._state, FIRST_ROUND, 0, 0
        while True:
            best = self.record.value[0]
            yield from self._consult_guide(length)
            if self.record.value[0] == self.record.ceiling or (rounds % 2 and state.size[0] <= FEW_OPEN):
                self.adopt(self._new_start())
            else:
                self.adopt(np.flatnonzero(self.record.plan), self.assignment())
            yield
            count = int(length * (state.size[0] + 2))
            for heat in np.geomspace(FIRST_HEAT, LAST_HEAT, count).tolist():
                iterate(state, self._levels, BATCH, heat)
                yield
            idle, rounds = 0 if self.record.value[0] < best else idle + 1, rounds + 1
            length = (
                min(length * ROUND_GROWTH, LONGEST_ROUND) if self.record.value[0] < self.record.ceiling else FIRST_ROUND
            )
            if idle >= (PATIENCE if best < self.record.ceiling else 10 * PATIENCE):
                self._own_limit = self.iterations

    def _consult_guide(self, length: float) -> Iterator[None]:
        """Advance the guide and try its sites.

        If they give no better plan, the guide gets half as many steps next time. If they do, it gets the full number.
        """
        if self._guide is None:
            return
        if self.record.value[0] == self.record.ceiling:  # try for a first plan before spending time on the guide
            self.adopt(self._new_start())
            yield
        crowds = min(self._state.size[0] + 2, len(self._state.at) / CROWD)
        best, steps = self.record.value[0], int(self._trust * length * crowds)
        for step in range(1, steps + 1):
            if self._levels[VALUE] >= self.record.ceiling:  # the last sites were infeasible, so capacities matter most
                break
            self._guide.advance(BATCH)
            found = self._guide.best() if step % TRIAL_STEPS == 0 or step == steps else None
            if found is not None and not np.array_equal(found[0], self._tried):
                self._tried = found[0]
                self.adopt(found[0])
            yield
        self._trust = 1.0 if self.record.value[0] < best else self._trust / 2

    def repair(self, sites: Indices) -> None:
        """Run a short search from these sites, and then return to the current plan."""
        state, sites = self._state, self._connect(sites)
        before = np.flatnonzero(state.is_open[:-1]), state.at.copy()
        self.adopt(sites)
        iterate(state, self._levels, BATCH * (2 + len(sites) // 4), LAST_HEAT)
        self.adopt(*before)
