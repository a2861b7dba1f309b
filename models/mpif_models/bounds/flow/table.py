"""Build the network of each node of the search tree from an instance."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mpif_base.arrays import CLOSED, OPEN, Flags, Floats, Indices, Singles, Status
from mpif_base.blocks import survivors
from mpif_base.instance import Instance

from .arcs import survivable_arcs, tree_arcs
from .layers import hops_at, layered_arcs
from .network import SOURCE, Knapsacks, Network, padded


class CostTable:
    """An instance's costs as a dense table by site and client, from which each search node's network is built."""

    def __init__(self, instance: Instance, cutoff: float, with_rules: bool = False, layered: bool = False) -> None:
        """Only `with_rules` do networks have capacities, a share or survivability, and only `layered` a hop limit."""
        self.layered = layered
        if not with_rules:
            instance = instance._replace(capacities=None, spare=None, survivable=False)
        self.instance = instance
        listed = np.diff(instance.start) > 0
        loads = np.zeros(0) if instance.capacities is None else instance.capacities.load
        self._totals = np.array([instance.fallback[instance.fallback < np.inf].sum() or 1.0, loads.sum() or 1.0])
        if instance.spare is not None:  # the fallbacks are not paid; they count against the source's limit
            instance = instance._replace(fallback=np.where(listed, np.inf, 0.0))
        cheapest = instance.fallback.copy()
        cheapest[listed] = instance.cost[instance.start[:-1][listed]]
        self._constant = float(cheapest.sum())
        # Capping costs keeps every bound valid, and a plan that pays this much is above the cutoff anyway.
        self._ceiling = 2 * cutoff
        self._fallback = np.minimum(instance.fallback[listed] - cheapest[listed], self._ceiling)
        self._cost = np.tile(self._fallback, (len(instance.opening), 1))
        client = instance.client
        column = (np.cumsum(listed) - 1)[client]
        self._cost[instance.site, column] = np.minimum(instance.cost - cheapest[client], self._ceiling)
        # Linked sites get nearby rows, so that a row is likely to be in the cache when it is next needed.
        self._order = reverse_cuthill_mckee(csr_array(instance.linked), symmetric_mode=True).astype(np.int64)
        self._listed, self._cheapest = np.flatnonzero(listed), cheapest[listed]
        self.unit = float(2.0 ** np.round(np.log2(cutoff / max(1, len(self._listed))))) if cutoff > 0 else 1.0

    def remoteness(self) -> Floats:
        """Return what the clients would pay, above their cheapest costs, if each site were open alone."""
        return self._cost.sum(axis=1)

    def share_price(self, rent: float) -> float:
        """Convert the rent at the source to the price of a unit of uncovered demand, in the objective's units."""
        return float(self.unit * rent / self._totals[0])

    def in_units(self, payments: Floats) -> Floats:
        """Convert each client's payment to the networks' numbering and scaled costs. Dummy clients pay 0."""
        return np.append((payments[self._listed] - self._cheapest) / self.unit, np.zeros(len(self._cost)))

    def instance_clients(self, network: Network) -> Indices:
        """Return the instance's number for each column's client. Dummy clients come after the real ones."""
        return np.append(self._listed, len(self.instance.fallback) + np.arange(len(self._cost)))[network.clients]

    def exact_costs(self, network: Network) -> tuple[Floats, Floats]:
        """Return the network's costs without rounding or dummy clients, and each of those clients' cheapest cost."""
        columns = network.clients[network.clients < len(self._listed)]
        at_source = np.minimum(self._fallback, self._cost[network.joined].min(axis=0, initial=np.inf))[columns]
        cost = np.vstack([at_source, np.minimum(self._cost[network.sites[1:]][:, columns], at_source)])
        return cost / self.unit, self._cheapest[columns]

    def network(self, status: Status, root: int | None, every_arc: bool = False) -> Network:
        """Build the network for a node of the search tree, whose `status` has already been propagated.

        `root` is an open site, or None for an artificial source. With `every_arc`, the source is the root alone, and
        the arcs allow any tree, not only a breadth-first one.
        """
        instance, opened = self.instance, status == OPEN
        assert instance.linked is not None
        survivable, capacitated = instance.survivable and root is not None, instance.capacities is not None
        connected = _connected(instance, np.arange(len(opened)) == root if every_arc else opened, root, survivable)
        joined = connected & (not survivable and not capacitated)
        if hops := hops_at(instance, status) if self.layered else None:  # a site's hops may fall as others open
            connected, joined = hops.connected, joined & hops.connected & (hops.least == hops.most)
        sites = self._order[((status != CLOSED) & ~joined)[self._order]]

        serving = connected & (not capacitated)
        fallback = np.minimum(self._fallback, self._cost[serving].min(axis=0, initial=np.inf))
        cost = self._cost[sites]
        unsettled = cost.min(axis=0, initial=np.inf) < fallback
        waiting = np.flatnonzero((instance.fixed & ~connected)[sites])
        stand_ins = np.full((len(sites) + 1, len(waiting)), self._ceiling)
        stand_ins[waiting + 1, np.arange(len(waiting))] = 0
        cost = np.vstack([fallback[unsettled], np.minimum(cost.compress(unsettled, axis=1), fallback[unsettled])])

        settled, spare = float(fallback[~unsettled].sum()), 0.0
        if instance.spare is not None:
            spare = self._spare_without(self._listed[~unsettled & (fallback > 0)])
            settled = self._ceiling if spare < 0 else 0.0
            cost[SOURCE, instance.fallback[self._listed[unsettled]] <= spare] = 0

        funds = instance.budget - instance.price[joined].sum() + 1e-13 * instance.budget
        rows: Indices = np.arange(len(sites))  # for each node but the source, its position in `sites`
        layer: Indices = np.zeros(len(sites), np.int64)
        if hops:
            rows, layer, tail, head = layered_arcs(instance.linked, sites, hops)
        elif survivable and root is not None:
            tail, head = survivable_arcs(instance.linked, sites, connected, root)
        else:
            tail, head = tree_arcs(instance.linked, sites, connected, every_arc)
        cost = np.hstack([cost, stand_ins]) / self.unit
        dummies, sites, owner = len(fallback) + sites[waiting], sites[rows], np.searchsorted(rows, rows)
        return Network(
            root=root,
            connected=connected,
            joined=joined,
            sites=np.append(-1, sites),
            layer=np.append(0, layer),
            owner=np.append(SOURCE, 1 + owner),
            clients=np.append(np.flatnonzero(unsettled), dummies),
            cost=_rounded_down(cost[np.append(SOURCE, 1 + rows)] if hops else cost),
            unit=self.unit,
            constant=self._constant + float(settled + instance.opening[joined].sum()),
            tail=tail,
            head=head,
            opening=np.append(0, np.minimum(instance.opening[sites], self._ceiling) / self.unit),
            funds=funds,
            share=np.append(0, instance.price[sites] / funds) if 0 < funds < np.inf else np.zeros(len(sites) + 1),
            required=np.append(False, opened[sites] & (owner == np.arange(len(sites)))),
            wanted=None if instance.p is None else instance.p - int(joined.sum()),
            survivable=survivable,
            knapsacks=self._knapsacks(sites, self._listed[unsettled], len(waiting), spare),
        )

    def _spare_without(self, lost: Indices) -> float:
        """Return the demand that may stay uncovered besides that of these clients, and of those with no entries."""
        instance = self.instance
        assert instance.spare is not None
        uncovered = instance.fallback[lost].sum() + instance.fallback[np.diff(instance.start) == 0].sum()
        return float(instance.spare * (1 + 1e-13) - uncovered)

    def _knapsacks(self, sites: Indices, clients: Indices, dummies: int, spare: float) -> Knapsacks | None:
        instance = self.instance
        if instance.spare is None and instance.capacities is None:
            return None
        demand, limit = np.zeros((2, len(clients) + dummies)), np.zeros(len(sites) + 1)
        if instance.spare is not None:
            demand[0, : len(clients)] = np.where(instance.fallback[clients] <= spare, instance.fallback[clients], 0)
            limit[SOURCE] = spare
        if instance.capacities is not None:
            demand[1, : len(clients)] = instance.capacities.load[clients]
            limit[1:] = instance.capacities.capacity[sites]
        # The scale is the same at every node of the search. A limit that is never reached, or is tiny, is dropped.
        row = np.arange(len(limit)).clip(max=1)
        useful = (limit < demand.sum(axis=1)[row]) & (limit > 1e-12 * self._totals[row])
        return Knapsacks(demand / self._totals[:, None], np.where(useful, limit / self._totals[row], 0))


def _connected(instance: Instance, opened: Flags, root: int | None, survivable: bool) -> Flags:
    """Mark the open sites that reach the root through open sites; if `survivable`, even when one of those is lost."""
    assert instance.linked is not None
    if root is None or not survivable:
        return instance.as_flags(np.array([] if root is None else list(instance.parents(opened, root)), np.int64))
    return instance.as_flags(np.flatnonzero(opened)[survivors(instance.linked, opened, root)])


def _rounded_down(values: Floats) -> Singles:
    singles = padded(*values.shape)
    # Conversion errs by at most 2^-24 of a value, unless the value underflows, so tiny values become 0.
    singles[:, : values.shape[1]] = np.where(values > 1e-30, values * (1 - 2.0**-23), 0)
    return singles
