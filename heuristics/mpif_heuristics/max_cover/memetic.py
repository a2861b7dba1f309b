"""A memetic algorithm (Moscato, 1989) for maximal covering.

Each round builds a population from random plans, and recombines its members until they converge. The crossover, called
*grafting*, copies the sites of one region from a donor plan into a host plan. The population grows from round to round,
up to 80 plans. An iteration is one batch of trials (see `trials`).

Two plans within a certain radius of each other compete for one place in the population (see `population`). That radius
shrinks during a round. The incumbent joins the population only late in a round, because otherwise all members would
soon resemble it.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mpif_base.arrays import Flags, Indices, as_flags
from mpif_base.heuristic import new_record

from ..driver import Stepwise
from ..rng import new_rng
from .population import Member, Population
from .state import Sets, adopt, new_state, weigh
from .trials import Style, new_memory, run_trials

BATCH = 16  # trials per iteration
SHAKING = Style(fewest=20, most=40, sweeps=60, first_heat=0.08, last_heat=0.01)
USUAL = Style(fewest=6, most=20, sweeps=30, first_heat=0.03, last_heat=0.008)
GRAFTING = Style(fewest=5, most=60, sweeps=12, first_heat=0.008, last_heat=0.002)
ROUNDS = (3, 20), (10, 50), (36, 110), (40, 120), (44, 130), (80, 160)  # (plans, generations); the last repeats
SLACK = 0.02  # the temperature for accepting a worse trial at the start of a round
FIRST_RADIUS = 0.9  # the radius at the start of a round, as a share of the initial mean distance between plans
CLOSING = 0.9  # the share of a round after which the radius is 0
JOINING = 0.7  # the share of a round after which children of the incumbent may join the population
TENDING = 10  # the incumbent gets one child for every this many children of the population
JOLTING, JOLT_CAP, JOLT_FAVOUR = 0.12, 0.35, 1.6  # JOLTING: the share of children first refined with changed weights
FEWEST_ROUNDS = 4  # the default stopping rule waits until this round has begun
_NO_DONOR = np.zeros(0, np.bool_)


class CoveringSearch(Stepwise):
    def __init__(self, sets: Sets, start: Indices, seed: int, stream: int) -> None:
        """The starting plan must have p sites, including the fixed ones."""
        self._sets, self._rng = sets, np.random.default_rng([seed, stream])
        self._state, self._memory = new_state(sets, new_rng(seed, stream)), new_memory(sets)
        self.record = new_record(len(sets.opening))
        self.rounds = self._last_best = 0
        self._price = self._memory.price[0] = 0.2 * sets.demand.sum() / sets.p
        self._lightest = sets.demand[sets.demand > 0].min(initial=np.inf)
        self._begin_at(as_flags(start, len(sets.opening)))
        self._keep()
        self._steps = self._round_after_round()

    def own_limit(self) -> int:
        settled = self.rounds >= max(FEWEST_ROUNDS, self._last_best + 2) or self.record.value[0] == 0
        return self.iterations + (not settled)

    def _round_after_round(self) -> Iterator[None]:
        yield from self._grow(self.record.plan)
        for size, generations in itertools.chain(ROUNDS, itertools.repeat(ROUNDS[-1])):
            self.rounds += 1
            plans = []
            for _ in range(size):
                yield from self._grow(self._random_plan())
                plans.append(self._plan())
            yield from self._evolve(Population(plans), size * generations)

    def _random_plan(self) -> Flags:
        order = np.argsort(self._rng.random(len(self._sets.fixed)) - self._sets.fixed)
        return as_flags(order[: self._sets.p], len(order))

    def _grow(self, seedling: Flags) -> Iterator[None]:
        self._begin_at(seedling)
        yield from self._trials(0.2, SHAKING, 0.0)
        for slack in (SLACK, 0.0):
            self._price = self._memory.price[0]
            self._weigh()
            yield from self._trials(0.75, USUAL, slack)

    def _evolve(self, population: Population, children: int) -> Iterator[None]:
        plans = population.plans
        for child in range(children):
            progress = child / children
            radius = FIRST_RADIUS * population.first_spread * max(0, 1 - progress / CLOSING)
            host, donor = child % len(plans), (child + self._rng.integers(1, len(plans))) % len(plans)
            yield from self._breed(plans[host].is_open, plans[donor].is_open, SLACK * (1 - progress))
            population.offer(self._plan(), radius, self._price)
            if child % TENDING == 0:
                yield from self._breed(self.record.plan, plans[host].is_open, 0.0)
                if progress > JOINING:
                    population.offer(self._plan(), radius, self._price)
                yield from self._polish()

    def _polish(self) -> Iterator[None]:
        """Improve the incumbent with uncapped demands, in case the cap is so low that it hides an improvement."""
        self._begin_at(self.record.plan)
        self._weigh(np.inf)
        yield from self._trials(0.08, USUAL, 0.0)

    def _breed(self, host: Flags, donor: Flags, slack: float) -> Iterator[None]:
        """Make a child of the two plans, and leave it as the current plan."""
        self._price += 0.02 * (self._memory.price[0] - self._price)
        self._begin_at(host)
        if self._rng.random() < JOLTING:
            self._weigh(JOLT_CAP, JOLT_FAVOUR)
            yield from self._trials(0.5, USUAL, SLACK)
            self._weigh()
        yield from self._trials(0.15, GRAFTING, slack, donor)
        yield from self._trials(0.08, USUAL, slack)

    def _begin_at(self, plan: Flags) -> None:
        adopt(self._state, plan)
        self._weigh()

    def _weigh(self, share: float = 1.0, favour: float = 1.0) -> None:
        """Set the clients' weights to their demands, capped at the cost of giving a client a site of its own.

        That cost is the current price of a site plus the largest opening cost. Without the cap, clients with large
        demands trap the local search. `share` multiplies the cap, and `favour` multiplies the weights of uncovered
        clients.
        """
        cap = max(self._price + self._sets.opening.max(), self._lightest)
        weigh(self._state, share * cap, favour)

    def _trials(self, per_site: float, style: Style, slack: float, donor: Flags = _NO_DONOR) -> Iterator[None]:
        for left in range(max(1, int(per_site * self._sets.p)), 0, -BATCH):
            run_trials(self._state, self._memory, style, slack, donor, min(left, BATCH))
            self._keep()
            yield

    def _value(self) -> float:
        sets, state = self._sets, self._state
        return float(sets.demand[state.times == 0].sum() + sets.opening[state.is_open].sum())

    def _plan(self) -> Member:
        state = self._state
        return Member(state.is_open.copy(), state.times.astype(np.int8), self._value(), int(state.surplus[0]))

    def _keep(self) -> None:
        if self._state.surplus[0] == 0 and (value := self._value() * self._sets.unit) < self.record.value[0]:
            self.record.plan[:], self.record.value[0], self._last_best = self._state.is_open, value, self.rounds
