"""Rounds of annealing, of growing length, from the best plan or from new sites.

A *guide* is a search without capacities. It rearranges many sites, and chains of relays, far sooner than this one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..driver import Heuristic, as_flags
from ..instance import Indices, Instance
from .state import Tables, new_state
from .steps import VALUE, begin, iterate

BATCH = 10  # disturbances in an iteration
FIRST_ROUND, ROUND_GROWTH, LONGEST_ROUND = 3.0, 1.4, 300  # iterations for each open site
PATIENCE = 4  # rounds without a better plan, after which the own rule stops
FEW_OPEN = 25  # sites, up to which every other round starts anew
TRIAL_STEPS = 25  # of the guide, between trials of its sites
CROWD = 50  # clients to a site; with fewer, a round is quicker, and the guide gets fewer steps to match
FIRST_HEAT, LAST_HEAT = 0.03, 0.002  # in what an open site and its clients cost on average
_NO_ASSIGNMENT = np.zeros(0, np.int64)


class AssigningSearch(Heuristic):
    def __init__(
        self,
        instance: Instance,
        tables: Tables,
        seed: int,
        stream: int,
        new_start: Callable[[], Indices],
        guide: Heuristic | None = None,
    ) -> None:
        """`new_start` gives sites that keep the rules about links."""
        self._state, self._levels, self._new_start = new_state(instance, tables, seed, stream), np.zeros(3), new_start
        self.record = self._state.record
        self._iterations = self._own_limit = 0
        self._guide, self._trust = guide, 1.0  # the guide's steps, for each of a round's
        self._tried: Indices = np.zeros(0, np.int64)  # the guide's last sites
        self._steps = self._round_after_round()

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self._iterations += 1
            next(self._steps)

    def own_limit(self) -> int:
        return self._own_limit or self._iterations + 1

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
                self._own_limit = self._iterations

    def _consult_guide(self, length: float) -> Iterator[None]:
        """Let it search, and try its sites. It gets half as long next time, unless they give a better plan."""
        if self._guide is None:
            return
        if self.record.value[0] == self.record.ceiling:  # a first plan must not wait
            self.adopt(self._new_start())
            yield
        crowds = min(self._state.size[0] + 2, len(self._state.at) / CROWD)
        best, steps = self.record.value[0], int(self._trust * length * crowds)
        for step in range(1, steps + 1):
            if self._levels[VALUE] >= self.record.ceiling:  # the last sites gave no plan, so capacities matter most
                break
            self._guide.advance(BATCH)
            found = self._guide.best() if step % TRIAL_STEPS == 0 or step == steps else None
            if found is not None and not np.array_equal(found[0], self._tried):
                self._tried = found[0]
                self.adopt(found[0])
            yield
        self._trust = 1.0 if self.record.value[0] < best else self._trust / 2

    def repair(self, sites: Indices) -> None:
        """A side trip from these sites, unless links could make them no plan at all."""
        state = self._state
        if len(state.links.rows):
            return
        before = np.flatnonzero(state.is_open[:-1]), state.at.copy()
        self.adopt(sites)
        iterate(state, self._levels, BATCH * (2 + len(sites) // 4), LAST_HEAT)
        self.adopt(*before)
