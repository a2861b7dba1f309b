"""A valid bound from any heights and prices, by weak duality in double precision, and reduced-cost fixing of sites."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from mpif_base.arrays import CLOSED, OPEN, Flags, Floats, Indices, Singles, Status
from mpif_base.jit import vector_kernel

from ...tree.team import Team
from .network import SOURCE, Network
from .rules import RuleDuals, Terms, valid_terms, with_second_parent

EPSILON = 2.0**-52
LOADS_PER_THREAD = 2_000_000  # arcs × clients, below which another thread is not worth waking


class Certificate(NamedTuple):
    """A bound and its reduced costs.

    A plan's objective exceeds the bound by at least the reduced costs of the arcs in its tree, plus the reduced costs
    of the sites that it leaves closed.
    """

    bound: float
    arc_reduced_cost: Floats  # by arc
    site_reduced_cost: Floats  # by node: the least that closing its site adds to the bound
    loads: Floats  # by arc, in the network's units
    prices: Floats  # duals of the count, budget and root constraints, in the same units


@vector_kernel
def measure_loads(
    tail: Indices, head: Indices, leaving: Singles | Floats, entering: Singles | Floats, loads: Floats
) -> None:
    for arc in range(len(tail)):
        above, below, total = leaving[tail[arc]], entering[head[arc]], 0.0
        for client in range(len(above)):
            total += max(np.float64(above[client]) - np.float64(below[client]), 0.0)
        loads[arc] = total


def certify(
    network: Network, heights: Singles, prices: Floats, team: Team, duals: RuleDuals | None = None
) -> Certificate:
    """Compute the bound that these heights prove, less an allowance for rounding errors.

    `prices` are the duals of the count, budget and root constraints. They are only the start of a search for better
    ones. A network with rules also needs their `duals`.
    """
    if duals is not None:
        return certify_terms(network, valid_terms(network, heights, duals), prices, team)
    return certify_valid(network, network.clipped(heights), prices, team)


def certify_valid(network: Network, heights: Singles | Floats, prices: Floats, team: Team) -> Certificate:
    """Do the work of `certify`, for heights that are known to be at most the clients' costs."""
    return certify_terms(network, Terms(heights, heights, np.zeros(len(heights))), prices, team)


def certify_terms(network: Network, terms: Terms, prices: Floats, team: Team) -> Certificate:
    (leaving, entering, rebate), loads = terms, np.empty(len(network.tail))
    tail, head, members = network.tail, network.head, len(loads) * leaving.shape[1] // LOADS_PER_THREAD
    team.split(len(loads), members, lambda some: measure_loads(tail[some], head[some], leaving, entering, loads[some]))
    earned = with_second_parent(network, loads) + rebate[head]
    prices = _better_prices(network, earned, np.nan_to_num(prices, posinf=0, neginf=0))
    charges = prices[:, None] * network.coefficients(np.arange(len(loads)))
    reduced = network.opening[network.head] + charges.sum(axis=0) - earned

    # An open site has one incoming arc, and a closed site none. Each site takes its cheapest allowed option.
    cheapest = np.full(len(network.sites), np.inf)
    np.minimum.at(cheapest, network.owner[head], reduced)
    taken = np.where(network.required, cheapest, np.minimum(cheapest, 0))
    paid, refund = leaving[SOURCE].sum(dtype=float), np.append(prices * network.limits, rebate[SOURCE])
    bound = network.constant + network.unit * (paid - refund.sum() + taken.sum())

    # Each sum has fewer terms than there are columns and nodes, and a plan has at most one arc into each node.
    largest = np.zeros(len(network.sites))
    np.maximum.at(largest, network.head, earned + np.abs(charges).sum(axis=0))
    in_units = paid + np.abs(refund).sum() + largest.sum() + np.abs(network.opening).sum()
    size = abs(network.constant) + network.unit * in_units
    bound -= EPSILON * (sum(leaving.shape) + 64) * size
    if network.has_rules:  # these heights are themselves rounded sums
        bound -= 8 * EPSILON * network.unit * entering.sum()
    arc_reduced_cost, site_reduced_cost = network.unit * (reduced - taken[network.owner[head]]), -network.unit * taken
    return Certificate(float(bound), arc_reduced_cost, site_reduced_cost, loads, prices)


def fix_sites(network: Network, certificate: Certificate, status: Status, cutoff: float) -> bool:
    """Fix sites in `status` by their reduced costs. Return False if no plan can be below the cutoff.

    A site is closed if the reduced costs along every path to it exceed the gap to the cutoff. It is opened if its own
    reduced cost exceeds that gap.
    """
    to_cutoff = cutoff - certificate.bound
    arc_reduced_costs = network.graph(certificate.arc_reduced_cost)
    owners = 1 + np.flatnonzero(np.diff(network.owner))
    sites = network.sites[owners]
    path = dijkstra(arc_reduced_costs, indices=SOURCE)
    if network.survivable:  # add the second path, as far as the site's parent
        second = np.full(len(path), np.inf)
        np.minimum.at(second, network.head, path[network.tail])
        path += second
    too_far = np.minimum.reduceat(path, np.append(SOURCE, owners))[1:] > to_cutoff
    needed = (status[sites] == OPEN) | (certificate.site_reduced_cost[owners] > to_cutoff)
    if ((too_far | (status[sites] == CLOSED)) & needed).any():
        return False
    status[sites[too_far]], status[sites[needed]] = CLOSED, OPEN
    return True


def _better_prices(network: Network, loads: Floats, prices: Floats) -> Floats:
    """Do one pass of coordinate ascent: set each price in turn to its best value, given the others."""
    inner, as_root = np.full((2, len(network.sites)), -np.inf)
    rooting = (network.tail == SOURCE) & (network.root is None)
    np.maximum.at(inner, network.owner[network.head[~rooting]], loads[~rooting])
    as_root[network.head[rooting]] = loads[rooting]
    per_site, per_share, per_root = prices * (network.limits > 0)

    def gains(per_site: float, per_share: float) -> Floats:
        return np.maximum(inner, as_root - per_root) - network.opening - per_site - per_share * network.share

    if rooting.any():
        charge = network.opening + per_site + max(per_share, 0) * network.share
        per_root = float((as_root - np.maximum(inner, charge)).max())
    if network.wanted is not None:
        per_site = _clearing_price(gains(0, max(per_share, 0)), np.ones(len(inner)), network.wanted, network.required)
    if network.share.any():
        per_share = max(_clearing_price(gains(per_site, 0), network.share, 1, network.required), 0)
    return np.array([per_site, per_share, per_root])


def _clearing_price(gain: Floats, weight: Floats, limit: float, required: Flags) -> float:
    """Return the price per unit of weight at which the required and the profitable sites just fill the limit."""
    bidding = ~required & (weight > 1e-12) & np.isfinite(gain)
    bids = gain[bidding] / weight[bidding]
    if not len(bids):
        return 0.0
    order = np.argsort(-bids)
    filled, left = np.cumsum(weight[bidding][order]), limit - weight[required].sum()
    last_in, first_out = (min(np.searchsorted(filled, left, side), len(bids) - 1) for side in ("left", "right"))
    return float(bids[order[last_in]] + bids[order[first_out]]) / 2
