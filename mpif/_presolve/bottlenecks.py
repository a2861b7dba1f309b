"""Find the sites that a survivable plan could use. If they are not enough, name the bottleneck that is the cause.

A survivable plan lies within one *zone* of the link graph. With a root, the zone is the union of the blocks
(biconnected components) that contain the root. Without a root, each block is a zone.
"""

from typing import Any

import numpy as np

from mpif_base.arrays import Flags, Indices
from mpif_base.blocks import find_blocks
from mpif_base.numbering import inward

from .._core.errors import Infeasible, some
from .._core.problem import Problem, places_of, rules_of
from .links import LinkGraph

MOST_LINKS = 20_000_000  # with more links than this, the sites are so well linked that all are kept without a test


def free_of_bottlenecks(problem: Problem, links: LinkGraph, sites: Indices) -> Indices:
    """Return the sites of the zones that could hold a plan. Raises `Infeasible` if there is no such zone."""
    if links.count(sites) > MOST_LINKS:
        return sites
    if (usable := _usable(problem, sites, links.graph(sites))[0]).any():
        return sites[usable]
    # Diagnose on all the sites. Those given are only the ones within p links, where a cycle can look like a path.
    sites = np.setdiff1d(np.arange(len(problem.site_ids)), rules_of(problem).closed)
    if links.count(sites) <= MOST_LINKS:
        graph = links.graph(sites)
        usable, best = _usable(problem, sites, graph)
        if not usable.any():
            raise Infeasible(_blame(problem, sites, graph, best))
    limits = (f"p = {problem.p} and " if problem.p else "") + rules_of(problem).r_in_words
    if problem.max_hops is not None:
        raise Infeasible(
            f"no plan with {limits} and the hop limit of {problem.max_hops} survives the loss of any one site"
        )
    raise Infeasible(f"no plan with {limits} survives the loss of any one site, as second paths would need more sites")


def _usable(problem: Problem, sites: Indices, graph: Any) -> tuple[Flags, Indices]:
    """Return flags for the sites of the zones that could hold a plan, and the zone that comes closest to doing so."""
    rules = rules_of(problem)
    if rules.root is None:
        zones = _all_blocks(graph)
    else:
        zones = [np.flatnonzero(find_blocks(graph, int(np.searchsorted(sites, rules.root))).core(False))]
    fixed = inward(sites, rules.fixed)
    suspects: Indices = np.zeros(0, np.int64)
    usable = np.zeros(len(sites), np.bool_)
    for zone in zones:
        if len(zone) < (problem.p or 1) or not np.isin(fixed, zone).all():
            continue
        # Clients that one zone cannot reach are usually out of reach of the next zone too, so test them first.
        if not len(_missed(problem, sites[zone], suspects)):
            missed = _missed(problem, sites[zone], np.arange(len(problem.demands)))
            usable[zone] |= not len(missed)
            suspects = missed if len(missed) else suspects
    return usable, max(zones, key=lambda zone: (np.isin(fixed, zone).sum(), len(zone)))


def _all_blocks(graph: Any) -> list[Indices]:
    """Return all the blocks. One search finds them, from an artificial root that is linked to each component."""
    from scipy.sparse import block_array, csr_array
    from scipy.sparse.csgraph import connected_components

    count, firsts = graph.shape[0], np.unique(connected_components(graph)[1], return_index=True)[1]
    stems = csr_array(np.isin(np.arange(count), firsts)[None])
    label, head, _ = find_blocks(block_array([[graph, stems.T], [stems, None]]), count)
    by_label = label[:count].argsort(kind="stable")
    groups = np.split(by_label, np.flatnonzero(np.diff(label[by_label])) + 1)
    return [group if head[group[0]] == count else np.append(group, head[group[0]]) for group in groups]


def _missed(problem: Problem, sites: Indices, clients: Indices) -> Indices:
    """Return the clients that these sites cannot reach, or an empty array if a plan may leave them all unserved."""
    rules = rules_of(problem)
    beyond = clients[places_of(problem).service.nearest(clients, np.sort(sites))[1] > rules.reach]
    if rules.spare is None:
        return beyond[rules.required[beyond]]
    return beyond[problem.demands[beyond] > (0 if problem.demands[beyond].sum() > rules.spare else np.inf)]


def _blame(problem: Problem, sites: Indices, graph: Any, zone: Indices) -> str:
    rules, inside = rules_of(problem), np.isin(np.arange(len(sites)), zone)
    gate = find_blocks(graph, int(zone[0])).gates(inside)
    goal = "the root" if rules.root is not None else "the largest survivable network"
    radius = f"with {rules.r_in_words}"
    if len(cut_off := np.setdiff1d(inward(sites, rules.fixed), zone)):
        behind = cut_off[:1]
        fault = f"open site {problem.site_ids[sites[cut_off[0]]]} has no two separate ways to {goal}"
    elif len(zone) < (problem.p or 1):
        behind = np.flatnonzero(~inside)
        fault = f"p is {problem.p}, but a survivable network has at most {len(zone)} sites"
    else:
        missed = _missed(problem, sites[zone], np.arange(len(problem.demands)))
        behind = places_of(problem).service.nearest(missed, sites)[0]
        clients = some([problem.client_ids[client] for client in missed])
        fault = f"no site in reach of client {clients} has two separate ways to {goal}"
    gates = gate[behind][gate[behind] >= 0]
    if not len(gates):
        return f"{fault} {radius}; raise r"
    name = problem.site_ids[sites[np.bincount(gates).argmax()]]
    if len(np.unique(gates)) > 1:
        return f"{fault} {radius}; site {name} is one of several bottlenecks: add sites that bypass them, or raise r"
    return f"{fault} {radius}; the bottleneck is site {name}: add a site that bypasses it, or raise r"
