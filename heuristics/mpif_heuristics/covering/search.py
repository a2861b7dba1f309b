"""Rounds of trials: grow a new plan, graft the best plan's parts onto it and its parts onto the best, and polish.

Plans that were grown apart get different parts of the map right. An iteration is one batch of trials.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..driver import new_record
from ..instance import Flags, Indices
from ..rng import new_rng
from .state import Sets, new_state
from .trials import PRICE, Style, adopt, new_memory, run_trials

BATCH = 8  # trials
SHAKING = Style(fewest=20, most=40, sweeps=60, first_heat=0.08, last_heat=0.01)
QUICK = Style(fewest=5, most=16, sweeps=25, first_heat=0.025, last_heat=0.008)
USUAL = Style(fewest=8, most=24, sweeps=60, first_heat=0.025, last_heat=0.008)
WIDE = Style(fewest=14, most=40, sweeps=300, first_heat=0.04, last_heat=0.005)
GRAFTING = Style(fewest=8, most=80, sweeps=10, first_heat=0.004, last_heat=0.001)
# Round by round: the style, whether weights are capped, and the factor on those whom the best plan leaves out.
GROWING = (USUAL, False, 1.0), (QUICK, True, 1.5), (USUAL, True, 1.0), (WIDE, True, 1.0)
SLACK = 0.02
FIRST_ROUND, ROUND_GROWTH, LONGEST_ROUND = 5.0, 1.6, 60.0  # trials for each open site
GRAFTS = 3  # for each open site
PATIENCE = 3  # rounds without a better plan, after which the own rule stops
_NO_DONOR = np.zeros(0, np.bool_)


class CoveringSearch:
    def __init__(self, sets: Sets, start: Indices, seed: int, stream: int) -> None:
        """The start has p sites, the fixed ones among them."""
        self._state, self._memory = new_state(sets, new_rng(seed, stream)), new_memory(len(sets.opening))
        self.record = new_record(len(sets.opening))
        self.rounds, self._last_best = 0, 0
        self._unit = 1.0  # of the weights
        self._memory.levels[PRICE] = 0.2 * sets.demand.sum() / sets.p
        self._begin_at(np.isin(np.arange(len(sets.opening)), start))
        self._steps = self._round_after_round()

    @property
    def settled(self) -> bool:
        return self.rounds > self._last_best + PATIENCE or self.record.value[0] == 0

    def advance(self, steps: int = 1) -> None:
        for _ in range(steps):
            next(self._steps)

    def _begin_at(self, plan: Flags) -> None:
        """The state's own record is the best since then."""
        self._state.record.value[0] = np.inf
        adopt(self._state, self._memory, plan.copy())
        self._keep()

    def _keep(self) -> None:
        recent = self._state.record
        if recent.value[0] < self.record.value[0]:
            self.record.plan[:], self.record.value[0], self._last_best = recent.plan, recent.value[0], self.rounds

    def _trials(self, per_site: float, style: Style, slack: float = 0.0, donor: Flags = _NO_DONOR) -> Iterator[None]:
        batches = 1 + int(per_site * self._state.sets.p / BATCH)
        for batch in range(batches):
            run_trials(self._state, self._memory, style, slack * (1 - batch / batches), donor, BATCH)
            self._keep()
            yield

    def _weigh(self, capped: bool, favour: float = 1.0) -> None:
        """Where only light clients are left out, heavy ones are walls. Capped at those, they can give way."""
        state = self._state
        left_out = state.sets.demand[(state.times == 0) & (np.diff(state.sets.start) > 0)]
        unit = (left_out if capped and len(left_out) else state.sets.demand).max() or 1.0
        self._memory.levels[PRICE] *= self._unit / unit
        self._unit = unit
        state.weight[:], state.toll[:] = np.minimum(state.sets.demand / unit, 1), state.sets.opening / unit
        state.weight[state.times == 0] *= favour
        state.unmet[:] = state.weight * (state.times == 0)

    def _round_after_round(self) -> Iterator[None]:
        length, recent = FIRST_ROUND, self._state.record
        for style, capped, favour in itertools.cycle(GROWING):
            best = self.record.plan.copy()
            self._begin_at(best)
            self._weigh(capped, favour)
            yield from self._trials(0.5, SHAKING, 1.0 if self.rounds else 0.0)
            recent.value[0], recent.plan[:] = np.inf, best
            yield from self._trials(length * USUAL.sweeps * USUAL.most / (style.sweeps * style.most), style, SLACK)
            grown = recent.plan.copy()
            self._weigh(capped=False)
            for host, donor in ((grown, best), (self.record.plan, grown)):
                self._begin_at(host)
                yield from self._trials(GRAFTS, GRAFTING, donor=donor)
            self._begin_at(self.record.plan)
            self._weigh(capped)
            yield from self._trials(length / 3, USUAL, SLACK / 2)
            self.rounds, length = self.rounds + 1, min(length * ROUND_GROWTH, LONGEST_ROUND)
