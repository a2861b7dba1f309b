"""What the loss of each open site does to the network and to the clients (an N-1 contingency analysis)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices

from ..check import Service, link_graph
from ..errors import some
from ..geometry.sparse import flood
from ..problem import Problem, places_of, rules_of
from .access import access_of


class Failure(NamedTuple):
    """The state after one site fails. Clients then use their nearest working site, whatever the capacities."""

    site: str
    cut_off: int  # how many other sites can no longer reach a root
    beyond_hops: int  # how many can, but only by more hops than the limit allows. They do not work either
    displaced: float  # the demand whose site no longer works
    lost: float  # the part of it that has no other site within reach
    mean_distance: float | None  # of the clients that are still served


def failures_of(problem: Problem, sites: Indices, service: Service) -> tuple[Failure, ...]:
    rules, demands, failures = rules_of(problem), problem.demands, []
    in_reach = service.served if rules.times == 1 else service.distance <= rules.reach  # one site keeps a client going
    own = np.searchsorted(sites, service.site)
    loads = np.bincount(own, demands * in_reach, len(sites)).astype(float)
    for at, (cut_off, too_deep) in enumerate(_outages(problem, sites, loads)):
        working = ~cut_off & ~too_deep & (sites != sites[at])
        displaced, distance = np.flatnonzero(in_reach & ~working[own]), service.distance.copy()
        distance[displaced] = np.inf
        if working.any() and len(displaced):
            distance[displaced] = places_of(problem).service.nearest(displaced, sites[working])[1]
        after = Service(service.site, distance, in_reach & (distance <= rules.reach))
        failure = Failure(
            site=problem.site_ids[sites[at]],
            cut_off=int(cut_off.sum()),
            beyond_hops=int(too_deep.sum()),
            displaced=float(demands[displaced].sum()),
            lost=float(demands[in_reach & ~after.served].sum()),
            mean_distance=access_of(demands, after).mean_distance,
        )
        failures.append(failure)
    return tuple(failures)


def _outages(problem: Problem, sites: Indices, loads: Floats) -> Iterator[tuple[Flags, Flags]]:
    """For each site's failure, mark the other sites that are cut off, and those that are beyond the hop limit.

    With the root "any", the piece of the network that served the most demand carries on.
    """
    if problem.r is None:
        yield from [(np.zeros(len(sites), bool),) * 2] * len(sites)
        return
    import networkx as nx
    from scipy.sparse.csgraph import connected_components

    graph = nx.to_scipy_sparse_array(link_graph(problem, sites), sites.tolist(), float)
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    is_root = np.isin(sites, rules_of(problem).roots)
    for site in sites:
        others, hops = sites != site, np.zeros(len(sites))
        rest, sources = graph[others][:, others], is_root[others]
        if not is_root.any() and others.any():
            piece = connected_components(rest)[1]
            sources = piece == np.bincount(piece, loads[others]).argmax()
        hops[others] = flood(rest, np.flatnonzero(sources)) if sources.any() else np.inf
        yield np.isinf(hops), np.isfinite(hops) & (hops > (problem.max_hops or np.inf))


def doubt_of_hops(problem: Problem, sites: Indices) -> list[str]:
    """Warn if a survivable plan survives the loss of some site only by exceeding its hop limit."""
    if not problem.survivable or problem.max_hops is None:
        return []
    outages, roots = zip(sites, _outages(problem, sites, np.zeros(len(sites)))), rules_of(problem).roots
    critical = [problem.site_ids[site] for site, (_, too_deep) in outages if too_deep.any() and site not in roots]
    which = critical[0] if len(critical) == 1 else f"any one of {some(critical)}"
    doubt = f"if {which} fails, the network stays connected, but exceeds the hop limit of {problem.max_hops}"
    return [f"{doubt}; that limit is kept only while every site works"] if critical else []
