"""The rows of the semidefinite bound at one node, with their weights.

A row ends at some site of a client's list, and its *level* is that site's cost. Its step reaches up to the next row's
level, and the last step to the most that the client can be worth. The constant is the sum of the first levels. Any
choice of rows gives a valid bound. A row at each distinct cost gives the best one, and fewer rows give a quicker one.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import FREE, OPEN, Flags, Floats, Indices, Singles, Status
from mpif_base.instance import Instance
from mpif_base.jit import helper, kernel

from ....tree.recorder import Squares
from ...lagrangian.subgradient import FreeLists, list_free_entries, new_lists


class Choices(NamedTuple):
    """What is left to decide at a node. The lists number the sites by their position in `free`."""

    free: Indices
    wanted: int  # how many of the free sites open
    lists: FreeLists  # `high` is the most that a client can be worth

    def have_rows(self) -> bool:
        return bool((self.lists.low < self.lists.high).any())


class LevelRows(NamedTuple):
    """Client k has the rows `first[k]:first[k + 1]`, and the sites `site[start[k]:start[k + 1]]`, nearest first.

    Its weights are a matrix that starts at `offset[k]`, with a line for each row and a column for each site.
    """

    first: Indices
    size: Indices  # a row has this many of its client's sites, and its other weights are 0
    level: Floats
    step: Floats
    start: Indices
    site: Indices
    offset: Indices
    weights: Singles
    constant: float


def choices_at(instance: Instance, status: Status) -> Choices:
    free = np.flatnonzero(status == FREE)
    wanted = (instance.p or 1) - int(np.count_nonzero(status == OPEN))
    lists = new_lists(instance, len(instance.fallback))
    list_free_entries(instance[:4], status, len(free) - wanted, lists)
    start = lists.start.astype(np.int64)
    site = (np.cumsum(status == FREE) - 1).astype(np.uint32)[lists.site[: start[-1]]]
    return Choices(free, wanted, lists._replace(start=start, site=site, cost=lists.cost[: start[-1]]))


def new_rows(lists: FreeLists, ends: Flags) -> LevelRows:
    """Return the rows that end at the marked entries of the lists, with weights of 0."""
    last = np.flatnonzero(ends)
    first = np.searchsorted(last, lists.start)
    counts = np.diff(first)
    listed, level = counts > 0, lists.cost[last]
    size, above = last + 1 - lists.start[:-1].repeat(counts), np.roll(level, -1)
    lengths, lowest = np.zeros(len(counts), np.int64), lists.high.copy()
    lengths[listed], lowest[listed] = size[first[1:][listed] - 1], level[first[:-1][listed]]
    above[first[1:][listed] - 1] = lists.high[listed]
    start, offset = np.append(0, lengths.cumsum()), np.append(0, (counts * lengths).cumsum())
    site = lists.site[np.arange(start[-1]) + (lists.start - start)[:-1].repeat(lengths)]
    weights = np.zeros(offset[-1], np.float32)
    return LevelRows(first, size, level, above - level, start, site, offset, weights, float(lowest.sum()))


@helper
def ends_a_level(lists: FreeLists, client: int, entry: int) -> bool:
    """Return whether the next site of the client's list, or else the end of the list, is farther than this one."""
    return lists.cost[entry] < (lists.cost[entry + 1] if entry + 1 < lists.start[client + 1] else lists.high[client])


@kernel
def ends_like(lists: FreeLists, first: Indices, level: Floats) -> Flags:
    """Mark the ends of each client's nearest level, and of the rows that reach as far as those with these levels."""
    ends = np.zeros(len(lists.cost), np.bool_)
    for client in range(len(lists.high)):
        row, stop, nearest = first[client], lists.start[client + 1], True
        for entry in range(lists.start[client], stop):
            if ends_a_level(lists, client, entry):
                ends[entry], nearest = nearest, False
                above = lists.cost[entry + 1] if entry + 1 < stop else lists.high[client]
                while row < first[client + 1] and level[row] < above:
                    ends[entry], row = True, row + 1
    return ends


@helper
def weights_of(rows: LevelRows, amounts: Singles, client: int) -> Singles:
    """Return the client's matrix from an array that is laid out like the weights."""
    shape = rows.first[client + 1] - rows.first[client], rows.start[client + 1] - rows.start[client]
    return amounts[rows.offset[client] : rows.offset[client + 1]].reshape(shape)


def as_squares(rows: LevelRows, free: Indices, multipliers: Floats) -> Squares:
    counts, lengths = np.diff(rows.first), np.diff(rows.start)
    runs = np.column_stack([rows.size, lengths.repeat(counts) - rows.size]).ravel()  # of weights, and of zeros
    weights = rows.weights[np.tile([True, False], len(rows.size)).repeat(runs)]
    return Squares(counts, rows.size, free[rows.site], weights.astype(np.float16), multipliers)


@kernel
def inherit(old: LevelRows, new: LevelRows, still_free: Flags) -> None:
    """Give each new row the mean weights of the old rows that span the same distances.

    The new lists must begin as the old ones do, but for the sites that are no longer free.
    """
    columns = np.empty(len(still_free), np.int64)
    for client in range(len(new.first) - 1):
        given, taken, count = weights_of(old, old.weights, client), weights_of(new, new.weights, client), 0
        for column in range(given.shape[1]):
            columns[count] = column
            count += still_free[old.site[old.start[client] + column]]
        source = old.first[client]
        for row in range(new.first[client], new.first[client + 1]):
            low, high, line = new.level[row], new.level[row] + new.step[row], taken[row - new.first[client]]
            while source < old.first[client + 1]:
                top = old.level[source] + old.step[source]
                share = np.float32(max(0.0, min(high, top) - max(low, old.level[source])) / new.step[row])
                for column in range(min(count, new.size[row]) if share else 0):
                    line[column] += share * given[source - old.first[client], columns[column]]
                if top > high:
                    break
                source += 1
