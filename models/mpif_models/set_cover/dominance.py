"""Leave out of a pure cover the clients that others speak for, and the sites that others can stand in for."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..instance import Flags, Floats, Indices, Instance
from ..jit import helper, kernel

WORTH_REPEATING = 0.9  # the share of the entries, below which a round that leaves no more is followed by another


class Sets(NamedTuple):
    start: Indices
    item: Indices


def without_dominated(instance: Instance) -> tuple[Instance, Indices, Indices]:
    """The smaller instance, its sites, and for each site the one of those that stands in for it.

    Whoever covers a client also covers those that have all its sites. A site can take the place of one that covers no
    more and costs no less, unless links or the number of sites make that one of use in itself.
    """
    sites, listed = len(instance.opening), np.diff(instance.start) > 0
    covers = csr_array((np.ones(len(instance.site), np.bool_), instance.site, instance.start), (len(listed), sites))
    covers, kept, stand_in, entries = covers[listed], np.arange(sites), np.arange(sites), np.inf
    while covers.nnz < WORTH_REPEATING * entries and covers.nnz:
        entries, free = covers.nnz, np.zeros(covers.shape[0])
        covers = covers[_betters(covers, free, free, smaller=True) == np.arange(covers.shape[0])]
        if instance.linked is not None or instance.p:
            break
        opening = np.where(instance.fixed, -1.0 - np.arange(sites), instance.opening)  # so that fixed sites stay
        price = np.where(instance.fixed, -1.0 - np.arange(sites)[::-1], instance.price)
        better = _betters(covers.T.tocsr(), opening[kept], price[kept], smaller=False)
        stays = better == np.arange(len(kept))
        covers, kept, stand_in = covers[:, stays], kept[stays], (stays.cumsum() - 1)[better[stand_in]]
    smaller = instance._replace(
        start=np.append(covers.indptr, covers.nnz).astype(np.int64),
        site=covers.indices.astype(np.int32),
        cost=np.zeros(covers.nnz),
        fallback=np.append(np.full(covers.shape[0], np.inf), instance.fallback[~listed].sum()),
        opening=instance.opening[kept],
        price=instance.price[kept],
        fixed=instance.fixed[kept],
        root=None if instance.root is None else int(stand_in[instance.root]),
    )
    return smaller, kept, stand_in


def _betters(sets: csr_array, opening: Floats, price: Floats, smaller: bool) -> Indices:
    """For each set, one that is as good and that nothing else replaces: itself, or a smaller or a larger one."""
    counts, rarest = np.diff(sets.indptr), np.full(sets.shape[0], sets.shape[1])
    rarity = np.bincount(sets.indices, minlength=sets.shape[1]).argsort(kind="stable")
    rarest[counts > 0] = rarity[np.minimum.reduceat(rarity.argsort()[sets.indices], sets.indptr[:-1][counts > 0])]
    by_rarest = rarest.argsort(kind="stable")
    buckets = Sets(np.searchsorted(rarest[by_rarest], np.arange(sets.shape[1] + 2)), by_rarest)
    better = np.arange(sets.shape[0])
    _compare(
        Sets(sets.indptr.astype(np.int64), sets.indices.astype(np.int64)), buckets, opening, price, smaller, better
    )
    while (better != better[better]).any():
        better = better[better]
    return better


@kernel
def _compare(sets: Sets, buckets: Sets, opening: Floats, price: Floats, smaller: bool, better: Indices) -> None:
    """A set can only hold those whose rarest item it has. `buckets` lists those by that item, and last the empty."""
    held = np.zeros(len(buckets.start) - 1, np.bool_)
    for outer in range(len(better)):
        first, stop = sets.start[outer], sets.start[outer + 1]
        for at in range(first, stop):
            held[sets.item[at]] = True
        for at in range(first, stop + (outer < 100)):  # an empty set need not try them all
            rarest = sets.item[at] if at < stop else len(held) - 1
            for inner in buckets.item[buckets.start[rarest] : buckets.start[rarest + 1]]:
                both_stay = inner != outer and better[inner] == inner and better[outer] == outer
                as_cheap = opening[outer] <= opening[inner] and price[outer] <= price[inner]
                if both_stay and as_cheap and _all_held(sets, inner, held):
                    better[outer if smaller else inner] = inner if smaller else outer
        for at in range(first, stop):
            held[sets.item[at]] = False


@helper
def _all_held(sets: Sets, which: int, held: Flags) -> bool:
    for at in range(sets.start[which], sets.start[which + 1]):
        if not held[sets.item[at]]:
            return False
    return True
