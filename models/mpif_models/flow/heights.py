"""Good heights for the formulations' cuts, and the arcs and assignments that the same heights rule out."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..instance import Depths, Flags, Floats, Indices, Instance, Status
from .ascent import Ascent
from .certificate import Certificate, certify
from .network import SOURCE, CostTable, Network, Singles
from .point import first_point
from .relaxation import MOST_ROUNDS, Patience, has_settled, pausing
from .team import Team

# A finer accuracy gives stronger cuts, for more steps. This is a guess, three times as fine as a proof's root.
PATIENCE = Patience(least_rounds=2, least_runs=10, accuracy=0.03)


class Heights(NamedTuple):
    """The best heights that an ascent has found on one network, with the bound that they prove."""

    table: CostTable
    network: Network
    values: Singles  # by node and column
    certificate: Certificate

    def depths(self) -> Depths:
        """How far each site lies below the source. A site that is no node of the network is level with the source."""
        network = self.network
        heights = self.values[:, : len(network.clients)].astype(float)
        below = np.zeros((len(self.table.instance.opening), len(network.clients)))
        below[network.sites[1:]] = np.maximum(heights[SOURCE] - heights[1:], 0)
        return Depths(self.table.instance_clients(network), below)

    def too_dear(self, cutoff: float) -> tuple[Flags, Flags]:
        """The arcs, by tail and head, and the instance's entries that no plan below the cutoff needs.

        A plan exceeds the bound by the tolls on its path to a site, and by what a client pays there above
        its height.
        """
        network, instance, allowed = self.network, self.table.instance, cutoff - self.certificate.bound
        path_reduced_cost = dijkstra(network.graph(self.certificate.arc_reduced_cost), indices=SOURCE)
        dear = path_reduced_cost[network.tail] + self.certificate.arc_reduced_cost > allowed
        arcs, inner = np.zeros((len(instance.opening),) * 2, np.bool_), network.tail != SOURCE
        arcs[network.sites[network.tail[inner]], network.sites[network.head[inner]]] = dear[inner]
        arcs[np.ix_(network.joined, network.sites[network.head[dear & ~inner]])] = True

        node, column = np.full(len(instance.opening), -1), np.full(len(instance.fallback) + len(instance.opening), -1)
        node[network.sites[1:]] = np.arange(1, len(network.sites))
        column[self.table.instance_clients(network)] = np.arange(len(network.clients))
        node, column = node[instance.site], column[instance.client]
        listed = (node >= 0) & (column >= 0)
        above_cheapest = instance.cost - instance.cost[instance.start[instance.client]]
        excess = above_cheapest[listed] - network.unit * self.values[node[listed], column[listed]].astype(float)
        entries = np.zeros(len(instance.site), np.bool_)
        entries[listed] = excess + path_reduced_cost[node[listed]] > allowed
        return arcs, entries


def raise_heights(
    instance: Instance, status: Status, multipliers: Floats, plan: Indices, cutoff: float, every_arc: bool
) -> Generator[Heights, None, None]:
    """Yield the best heights so far, often, until more steps would add little. No site is fixed on the way.

    The ascent starts from the Lagrangian multipliers and the flows of the plan. `status` has been propagated.
    """
    table, team = CostTable(instance, cutoff), Team()
    network = table.network(status, instance.root, every_arc)
    in_plan = np.append(False, np.isin(network.sites[1:], plan))
    point = first_point(network, table.in_units(multipliers)[network.clients], in_plan, cutoff)
    certificate = certify(network, point.height, point.price, team)
    best = Heights(table, network, _clipped(point.height, network), certificate)
    yield best
    if not len(network.tail) or not len(network.clients):
        return
    ascent, bounds, rounds_done = Ascent(network, point._replace(price=certificate.prices), team), [], 0
    while best.certificate.bound < cutoff * (1 - 1e-6):
        rounds = int(np.clip(rounds_done // 4, PATIENCE.least_rounds, MOST_ROUNDS))
        outcome = yield from pausing(ascent.run(rounds, certificate, margin=0.0), best)
        rounds_done += rounds
        point = ascent.point()
        certificate = certify(network, point.height, point.price, team)
        bounds.append(certificate.bound)
        if certificate.bound > best.certificate.bound:
            best = Heights(table, network, _clipped(point.height, network), certificate)
        yield best
        if has_settled(bounds, outcome, cutoff, PATIENCE):
            return


def _clipped(heights: Singles, network: Network) -> Singles:
    return np.fmin(np.fmax(heights, 0), network.cost)
