"""Restarted PDHG (primal-dual hybrid gradient; Chambolle and Pock 2011) on a working set of the arcs.

It looks for heights that give a good flow bound. The *charge* of an arc is the opening cost of its head plus the prices
that apply to the arc, so its reduced cost is its charge minus its load. Most arcs carry no flow and have a positive
reduced cost. They stay out of the working set until they are *overloaded*: until their load exceeds their charge.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Floats, Indices

from ....tree.team import Team
from ..certificate import LOADS_PER_THREAD, Certificate
from ..network import BUDGET, COUNT, ROOTS, SOURCE, Network, padded
from .point import Point, arc_numbers
from .schedule import Stepper
from .steps import Arcs, EntryLimits, Nodes, SharedLimits, State, Weights, estimate_loads, measure_iterate, sweep

STEPS_PER_ROUND = 20  # iterations between checks for overloaded arcs
WORKING_PER_NODE = 12  # the limit on the size of the working set, in arcs per node
MOST_WORKING_FLOWS = 75_000_000  # and in arcs × clients, which bounds the memory and the time of a step
WATCHED_PER_NODE = 40  # the limit on the arcs that are checked for overload during a run, per node
STAYING_LOAD = 0.97  # an unused arc stays in the working set if its load is at least this share of its charge
LEAST_STEP_FACTOR = 0.02  # an arc's step size is proportional to its use plus this
USE_WEIGHT = 0.25  # the weight of an arc's use, as a share of the sum of the clients' weights
TRICKLE = 0.6  # a site counts as unused if its use is below this number divided by the number of nodes
ADAPTATION = 0.3  # how far each restart moves the primal weight towards the value that the last run suggests
BALANCES = 0.01, 100.0


class AscentOutcome(NamedTuple):
    """Estimates from the last iterate of a run. Neither figure is a bound."""

    value: float  # an estimate of the relaxation's optimal value
    overdraft: float  # the largest relative excess over p, the budget or the single root


class Ascent:
    """PDHG on one network. It changes the heights and prices of the given point in place."""

    def __init__(self, network: Network, point: Point, team: Team) -> None:
        self.network, self._point, self._team = network, point, team
        nodes, columns, size = len(network.sites), len(network.clients), len(point.use)
        allocated = min(len(network.tail), max(working_arcs(nodes, columns), size))
        self._working = arc_numbers(network, point.tail, point.head)  # the arc of each row in the arrays below
        self._flow, self._flow_anchor = padded(allocated, columns), padded(allocated, columns)
        self._use, self._reflected_use, self._use_anchor, self._step_factor = np.zeros((4, allocated))
        self._flow[:size], self._use[:size] = point.flow, point.use
        self._step_factor[:size] = point.use + LEAST_STEP_FACTOR
        self._height_anchor = padded(nodes, columns)
        self._leaving = self._entering = point.height
        self._price_anchor, self._entry_anchor = point.price.copy(), point.entry_price.copy()

    def point(self) -> Point:
        used = np.flatnonzero(self._use[: len(self._working)] > 0)
        tail, head = self.network.tail[self._working[used]], self.network.head[self._working[used]]
        return self._point._replace(tail=tail, head=head, use=self._use[used], flow=self._flow[used])

    def run(self, rounds: int, certificate: Certificate, margin: float) -> Generator[None, None, AscentOutcome]:
        """Restart from the current point and do `rounds` rounds of iterations, yielding regularly.

        `certificate` must be that of the current point. `margin` is the reduced cost to aim for at the sites that the
        relaxed solution does not use, so that they can be closed.
        """
        loads = certificate.loads
        excess = loads - self._charges(np.arange(len(loads)))
        self._restart(loads)
        idle = np.setdiff1d(_largest(excess, WATCHED_PER_NODE * len(self.network.sites)), self._working)
        for count in range(rounds):
            admitted = self._admit(idle, self._loads(idle) - self._charges(idle) if count else excess[idle])
            if len(admitted) or not count:
                idle = np.delete(idle, admitted)
                stepper = Stepper(self._state(margin / self.network.unit), self._team, self._sweep())
            steps = range(count * STEPS_PER_ROUND, (count + 1) * STEPS_PER_ROUND)
            yield from stepper.take(steps, final=rounds * STEPS_PER_ROUND - 1)
        return self._conclude(stepper.state)

    def _sweep(self) -> Callable[..., None]:
        return sweep

    def _openings(self, arcs: Indices) -> Floats:
        return self.network.opening[self.network.head[arcs]]

    def _charges(self, arcs: Indices) -> Floats:
        """Return the load that each of these arcs must reach to be worth using."""
        network, price = self.network, self._point.price
        by_node = self._point.entry_price[network.owner] + price[COUNT] + price[BUDGET] * network.share
        return self._openings(arcs) + by_node[network.head[arcs]] + price[ROOTS] * (network.tail[arcs] == SOURCE)

    def _loads(self, arcs: Indices) -> Floats:
        tail, head, ends = self.network.tail[arcs], self.network.head[arcs], (self._leaving, self._entering)
        loads, members = np.empty(len(arcs)), len(arcs) * self._leaving.shape[1] // LOADS_PER_THREAD
        self._team.split(len(arcs), members, lambda some: estimate_loads(tail[some], head[some], *ends, loads[some]))
        return loads

    def _restart(self, loads: Floats) -> None:
        """Drop unused arcs with a low load from the working set, and make the current point the Halpern anchor."""
        working, point = self._working, self._point
        staying = (self._use[: len(working)] > 0) | (loads[working] >= STAYING_LOAD * self._charges(working))
        rows = np.flatnonzero(staying)[np.argsort(working[staying])]
        size, use = len(rows), self._use[rows]
        self._working = working[rows]
        self._step_factor[:size] = np.sqrt(self._step_factor[rows] * (use + LEAST_STEP_FACTOR))
        self._use[:size] = self._use_anchor[:size] = use
        # The first iteration reads only the anchors, so `_flow` itself need not be reordered.
        np.take(self._flow, rows, axis=0, out=self._flow_anchor[:size], mode="clip")
        self._height_anchor[:] = point.height
        self._price_anchor[:], self._entry_anchor[:] = point.price, point.entry_price

    def _admit(self, arcs: Indices, excess: Floats) -> Indices:
        """For each node, add its most overloaded incoming arc to the working set. Return their positions in `arcs`."""
        overloaded = np.flatnonzero(excess > 0)
        overloaded = overloaded[np.argsort(-excess[overloaded])]
        _, first = np.unique(self.network.head[arcs[overloaded]], return_index=True)
        chosen = overloaded[np.sort(first)][: len(self._use) - len(self._working)]
        rows = slice(len(self._working), len(self._working) + len(chosen))
        for array in (self._flow, self._flow_anchor, self._use, self._reflected_use, self._use_anchor):
            array[rows] = 0
        self._step_factor[rows] = LEAST_STEP_FACTOR
        self._working = np.append(self._working, arcs[chosen])
        return chosen

    def _state(self, margin: float) -> State:
        """Assemble the kernels' arrays. Step sizes use diagonal preconditioning (Pock and Chambolle 2011)."""
        network, point, size = self.network, self._point, len(self._working)
        arcs = Arcs(
            tail=network.tail[self._working],
            head=network.head[self._working],
            owner=network.owner[network.head[self._working]],
            opening=self._openings(self._working),
            step_factor=self._step_factor[:size],
            use=self._use[:size],
            reflected_use=self._reflected_use[:size],
            use_anchor=self._use_anchor[:size],
            flow=self._flow[:size],
            flow_anchor=self._flow_anchor[:size],
        )
        weights = self._weights()
        incoming = np.bincount(arcs.owner, arcs.step_factor, len(network.sites))
        step_factor = weights.use / (3 * np.maximum(incoming, LEAST_STEP_FACTOR))
        trickle = TRICKLE / len(network.sites)
        entries = EntryLimits(network.required, trickle, margin, step_factor, point.entry_price, self._entry_anchor)
        return State(arcs, self._nodes(arcs), self._shared_limits(arcs, weights), entries, weights)

    def _weights(self) -> Weights:
        scale = self._point.balance * self._point.scale
        weight, inverse = padded(2, len(scale))
        weight[: len(scale)], inverse[: len(scale)] = scale, 1 / scale
        return Weights(weight, inverse, USE_WEIGHT * float(scale.sum() or self._point.balance))

    def _nodes(self, arcs: Arcs) -> Nodes:
        network, count, ends = self.network, len(self.network.sites), np.append(arcs.tail, arcs.head)
        touching = np.bincount(ends, np.tile(arcs.step_factor, 2), count).astype(float)
        touching[SOURCE] = max(touching[SOURCE], LEAST_STEP_FACTOR)  # its heights must move even with no arc
        step_factor = np.divide(0.99, touching, out=np.zeros(count), where=touching > 0)
        start = np.append(0, np.bincount(ends, minlength=count).cumsum())
        incident = np.argsort(ends, kind="stable") % max(len(arcs.head), 1)
        heights = self._point.height, self._height_anchor
        return Nodes(network.cost, *heights, step_factor, start, incident, self._leaving, self._entering)

    def _shared_limits(self, arcs: Arcs, weights: Weights) -> SharedLimits:
        network, price = self.network, self._point.price
        coefficients = network.coefficients(self._working)
        mass = 1.5 * np.count_nonzero(network.limits) * (coefficients**2 @ arcs.step_factor)
        floor = np.zeros(len(price))
        if network.wanted is not None:  # below this price, every site would be worth opening even with no load
            floor[COUNT] = -(network.opening + price[BUDGET] * network.share).max()
        step_factor = weights.use / np.maximum(mass, 3 * LEAST_STEP_FACTOR)
        return SharedLimits(coefficients, network.limits, floor, step_factor, price, self._price_anchor)

    def _conclude(self, state: State) -> AscentOutcome:
        """Update the primal weight from the distances that flows and heights moved, and evaluate the Lagrangian."""
        network, point = self.network, self._point
        arcs, nodes, shared, entries, weights = state
        descent, flows_way, heights_way = measure_iterate(arcs, nodes, weights)
        if flows_way > 0 and heights_way > 0:
            balance = point.balance * (heights_way / flows_way) ** (ADAPTATION / 2)
            self._point = point._replace(balance=float(np.clip(balance, *BALANCES)))
        entered, drawn = np.bincount(arcs.owner, arcs.use, len(network.sites)), shared.coefficients @ arcs.use
        unsubsidised = np.where(network.required, entries.price, np.maximum(entries.price, 0))
        value = point.height[SOURCE].sum(dtype=float) - descent + arcs.opening @ arcs.use
        value += shared.price @ (drawn - shared.amount) + unsubsidised @ (entered - 1)
        overdraft = (drawn / np.maximum(shared.amount, 1)).max() - 1
        return AscentOutcome(network.constant + network.unit * float(value), float(overdraft))


def working_arcs(nodes: int, columns: int) -> int:
    """Return the most arcs that a working set may hold."""
    return min(WORKING_PER_NODE * nodes, max(2 * nodes, MOST_WORKING_FLOWS // (columns + 1)))


def _largest(values: Floats, count: int) -> Indices:
    return np.arange(len(values)) if len(values) <= count else np.argpartition(-values, count)[:count]
