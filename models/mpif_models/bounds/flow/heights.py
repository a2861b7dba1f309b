"""Heights for the depth cuts of the MIP formulations, and reduced-cost fixing of arcs and assignments from them."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from mpif_base.arrays import Flags, Floats, Indices, Singles, Status
from mpif_base.instance import Depths, Instance

from ...tree.branch_and_bound import pausing
from ...tree.team import Team
from .certificate import Certificate, certify
from .network import SOURCE, Network
from .pdhg.ascent import Ascent
from .pdhg.point import first_point
from .relaxation import MOST_ROUNDS, Patience, has_settled
from .table import CostTable

# A finer accuracy gives stronger cuts but takes longer. This is a guess, about a third of `relaxation.AT_ROOT`'s.
PATIENCE = Patience(least_rounds=2, least_runs=10, accuracy=0.03)


class Heights(NamedTuple):
    """The best heights that PDHG has found on one network, with the bound that they prove."""

    table: CostTable
    network: Network
    values: Singles  # by node and column
    certificate: Certificate

    def depths(self) -> Depths:
        """Return how far each site lies below the source, for each client. Sites outside the network have depth 0."""
        network = self.network
        heights = self.values[:, : len(network.clients)].astype(float)
        below = np.zeros((len(self.table.instance.opening), len(network.clients)))
        below[network.sites[1:]] = np.maximum(heights[SOURCE] - heights[1:], 0)
        return Depths(self.table.instance_clients(network), below)

    def too_dear(self, cutoff: float) -> tuple[Flags, Flags]:
        """Mark the arcs (a matrix by tail and head) and the instance's entries that no plan below the cutoff needs.

        A plan's objective exceeds the bound by at least the reduced costs along its path to a site, plus what a client
        pays at that site above its height there.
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
    """Run PDHG and regularly yield the best heights so far, until the bound stalls. No site is fixed meanwhile.

    PDHG starts from the Lagrangian multipliers and the flows of the plan. `status` must already be propagated.
    """
    table, team = CostTable(instance, cutoff), Team()
    network = table.network(status, instance.root, every_arc)
    in_plan = np.append(False, np.isin(network.sites[1:], plan))
    point = first_point(network, table.in_units(multipliers)[network.clients], in_plan, cutoff)
    certificate = certify(network, point.height, point.price, team)
    best = Heights(table, network, network.clipped(point.height), certificate)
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
            best = Heights(table, network, network.clipped(point.height), certificate)
        yield best
        if has_settled(bounds, outcome, cutoff, PATIENCE):
            return
