"""The link graph of the sites. Links are computed on demand, because the whole graph can be too large to store."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices

from .._core.geometry.distances import Distances
from .._core.geometry.sparse import as_graph
from .._core.problem import Problem, places_of, rules_of
from .._core.system.memory import require_memory
from .roots import MergedRoots

NO_PARENT = -1
LOOSE_NEIGHBOURS = 2.5  # the mean number of links for each site from which they count as loose


class Spread(NamedTuple):
    """A breadth-first search forest. Both arrays are indexed by position in the array of sites that was searched."""

    hops: Floats  # infinite for a site that was not reached
    parent: Indices

    def paths(self, ends: Indices, most: int) -> Indices:
        """Return at most `most` sites on the paths to these ends, without the sources. Each comes after its parent."""
        parent, taken, sites = self.parent.tolist(), (self.hops == 0).tolist(), list[int]()
        for site in ends.tolist():
            path = []
            while site != NO_PARENT and not taken[site]:
                path.append(site)
                taken[site], site = True, parent[site]
            sites += reversed(path)
            if len(sites) >= most:
                break
        return np.array(sites[:most], np.int64)


@dataclass(frozen=True, eq=False)
class LinkGraph:
    lengths: Distances  # a link needs both directions, so its length is the longer one
    r: float

    def matrix(self, sites: Indices) -> Flags:
        require_memory(18.0 * len(sites) ** 2, f"the links between {len(sites):,} sites", "use fewer sites")
        linked = np.zeros((len(sites), len(sites)), np.bool_)
        for tile in self.lengths.near(sites, sites, np.full(len(sites), self.r)):
            if len(tile.columns) == len(sites):
                linked[tile.rows] = tile.lengths <= self.r
            else:
                linked[np.ix_(tile.rows, tile.columns)] = tile.lengths <= self.r
        np.fill_diagonal(linked, False)
        return linked

    def pairs(self, some: Indices, others: Indices) -> tuple[Indices, Indices]:
        """Return the links from `some` to `others`, as two arrays of positions in them."""
        return self.lengths.within(some, others, self.r)[:2]

    def are_loose(self, plan: Indices) -> bool:
        """Return whether a plan that was built without regard to links has enough of them to be nearly connected."""
        return self.count(plan) >= len(plan) * min(LOOSE_NEIGHBOURS, len(plan) / 2)

    def count(self, sites: Indices) -> float:
        """Estimate the number of links among these sites. Each link counts once in each direction."""
        sample = sites[:: 1 + len(sites) // 100]
        tails, heads = self.pairs(sample, sites)
        return float(np.count_nonzero(sample[tails] != sites[heads]) * len(sites) / len(sample))

    def graph(self, sites: Indices) -> Any:
        """Return the same adjacency matrix as `matrix`, as a sparse array."""
        tails, heads = self.pairs(sites, sites)
        apart = tails != heads
        return as_graph(tails[apart], heads[apart], np.ones(apart.sum(), np.bool_), (len(sites), len(sites)))

    def spread(self, sites: Indices, sources: Indices, most_hops: float = np.inf) -> Spread:
        """Run a breadth-first search over these sites. `sources` are positions in `sites`."""
        hops, parent = np.full(len(sites), np.inf), np.full(len(sites), NO_PARENT)
        due = np.ones(len(sites))  # the first level that could reach each site
        hops[sources], due[sources] = 0, np.inf
        frontier, level = sources, 1
        while len(frontier) and level <= most_hops:
            waiting = np.flatnonzero(due <= level)
            nearest, length = self.lengths.nearest(sites[waiting], sites[frontier])
            linked = length <= self.r
            due[waiting] = level + np.maximum(1, self.lengths.fewest_steps(length, self.r) - 1)
            found = waiting[linked]
            hops[found], parent[found], due[found] = level, frontier[nearest[linked]], np.inf
            frontier, level = found, level + 1
        return Spread(hops, parent)

    def pieces(self, sites: Indices) -> Indices:
        """Return the number of each site's connected component, counting from 0.

        Each pass splits the components into two groups by one bit of their numbers. It then merges the component of
        each site in the first group with that of its nearest site in the second, if the two are linked. Any two
        components differ in some bit. So once the passes for all the bits have merged nothing, no two components are
        linked.
        """
        piece: Indices = np.arange(len(sites))
        bit = quiet = 0
        while quiet < (bits := int(piece.max(initial=0)).bit_length()):
            bit = (bit + 1) % bits
            one, other = (np.flatnonzero(piece >> bit & 1 == side) for side in (0, 1))
            nearest, length = self.lengths.nearest(sites[one], sites[other])
            linked = length <= self.r
            if linked.any():
                piece = label_pieces(piece.max() + 1, piece[one[linked]], piece[other[nearest[linked]]])[piece]
                quiet = 0
            else:
                quiet += 1
        return piece


def links_of(problem: Problem) -> LinkGraph | None:
    if places_of(problem).links is None or problem.r is None:
        return None
    return LinkGraph(link_lengths(problem, problem.r), problem.r)


def link_lengths(problem: Problem, limit: float) -> Distances:
    """Return the symmetric lengths of the links, as the engines see them. Those above `limit` may be left out."""
    lengths, roots = places_of(problem).links, rules_of(problem).roots
    assert lengths is not None
    return lengths.both_ways(limit) if len(roots) < 2 else MergedRoots.of(lengths.both_ways(limit), roots)


def label_pieces(nodes: int, tails: Indices, heads: Indices) -> Indices:
    from scipy.sparse.csgraph import connected_components

    return connected_components(as_graph(tails, heads, np.ones(len(tails)), (nodes, nodes)), directed=False)[1]


class SpanningTree(NamedTuple):
    """A minimum spanning tree. The sites are in the order in which Prim's algorithm added them."""

    site: Indices
    parent: Indices
    length: Floats  # infinite if a site has no path to the sites before it

    def radii_to_reach(self) -> Floats:
        """Return, for each site, the smallest r with which it can reach the first site of the tree."""
        return np.maximum.accumulate(self.length)[self.site.argsort()]

    def radius_for_any_network(self, size: int) -> float:
        def suffices(radius: float) -> bool:
            short = self.length <= radius
            return bool(np.bincount(label_pieces(len(self.site), self.site[short], self.parent[short])).max() >= size)

        radii = np.unique(self.length)
        return float(radii[bisect_left(radii, True, key=suffices)])


def spanning_tree(lengths: Distances, sites: Indices, source: int) -> SpanningTree:
    """Run Prim's algorithm, with one row of distances at a time. Sites are numbered by their position in `sites`."""
    tree = SpanningTree(np.zeros(len(sites), np.int64), np.zeros(len(sites), np.int64), np.zeros(len(sites)))
    waiting, parent, least = np.arange(len(sites)), np.full(len(sites), source), np.full(len(sites), np.inf)
    least[source] = 0
    for step in range(len(sites)):
        at = least.argmin()
        site = waiting[at]
        tree.site[step], tree.parent[step], tree.length[step] = site, parent[at], least[at]
        waiting, parent, least = (np.delete(each, at) for each in (waiting, parent, least))
        row = lengths.block(sites[[site]], sites[waiting])[0]
        parent[row < least] = site
        np.minimum(least, row, out=least)
    return tree
