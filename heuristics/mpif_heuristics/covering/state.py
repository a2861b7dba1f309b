"""Who is covered, and which sites lie near each other, judged only by the clients that they share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..driver import Record, new_record
from ..instance import Bits, Flags, Floats, Indices, Instance
from ..jit import helper, inline
from ..rng import below
from .lanes import LANES, Blocks, aligned_singles, arrange, as_blocks, count_in, sum_over

Singles = NDArray[np.float32]

NEIGHBOURS = 48  # of a site: those whose clients differ least from its own


class Sets(NamedTuple):
    start: Indices  # the sites of each client
    site: Indices
    column_start: Indices  # the clients of each site
    column_client: Indices
    blocks: Blocks  # the same, for vector instructions
    demand: Floats
    opening: Floats
    fixed: Flags  # these cover none of the clients that are listed
    p: int


class State(NamedTuple):
    sets: Sets
    is_open: Flags
    times: Singles  # that each client is covered
    weight: Singles  # what the trials take each client's demand for, in units of the largest
    toll: Floats  # and each site's opening cost
    unmet: Singles  # each client's weight, or 0 if it is covered
    neighbours: Indices  # a row for each site, nearest first
    neighbour_count: Indices  # -1 until the row is first needed
    shared: Indices  # by site; all zeros between uses
    queue: Indices  # set by `explore`
    touched: Indices
    seen_site: Flags  # all false between uses
    record: Record
    rng: Bits


def new_sets(instance: Instance) -> Sets:
    """Clients are numbered by their lanes. A spare lane has no demand and no sites."""
    assert instance.p is not None
    clients, sites = len(instance.fallback), len(instance.opening)
    covers = csr_array((np.ones(len(instance.site), np.bool_), instance.site, instance.start), (clients, sites))
    lane, listed = arrange(covers), covers.tocoo()
    lanes = LANES * (lane.max() // LANES + 1)
    rows = csr_array((listed.data, (lane[listed.row], listed.col)), (lanes, sites))
    columns = rows.tocsc()
    return Sets(
        start=rows.indptr.astype(np.uint32),
        site=rows.indices.astype(np.uint32),
        column_start=columns.indptr.astype(np.uint32),
        column_client=columns.indices.astype(np.uint32),
        blocks=as_blocks(covers, lane),
        demand=np.bincount(lane, instance.fallback, lanes).astype(float),
        opening=instance.opening,
        fixed=instance.fixed,
        p=instance.p,
    )


def new_state(sets: Sets, rng: Bits) -> State:
    clients, sites = len(sets.demand), len(sets.opening)
    return State(
        sets,
        is_open=np.zeros(sites, np.bool_),
        times=aligned_singles(clients),
        weight=aligned_singles(clients),
        toll=np.zeros(sites),
        unmet=aligned_singles(clients),
        neighbours=np.zeros((sites, NEIGHBOURS), np.uint32),
        neighbour_count=np.full(sites, -1),
        shared=np.zeros(sites, np.int64),
        queue=np.zeros(sites, np.int64),
        touched=np.zeros(sites + 1, np.int64),
        seen_site=np.zeros(sites, np.bool_),
        record=new_record(sites),
        rng=rng,
    )


@inline
def worth(state: State, site: int) -> float:
    """What opening a closed site saves."""
    return sum_over(state.sets.blocks, site, state.unmet) - state.toll[site]


@inline
def open_site(state: State, site: int) -> float:
    """Return what that saves."""
    saved = worth(state, site)
    state.is_open[site] = True
    count_in(state.sets.blocks, site, state.times, state.weight, state.unmet, 1.0)
    return saved


@inline
def close_site(state: State, site: int) -> float:
    """Return what that loses."""
    state.is_open[site] = False
    count_in(state.sets.blocks, site, state.times, state.weight, state.unmet, -1.0)
    return worth(state, site)


@helper
def find_neighbours(state: State, site: int) -> None:
    sets, count, row = state.sets, 0, state.neighbours[site]
    for at in range(sets.column_start[site], sets.column_start[site + 1]):
        client = sets.column_client[at]
        for entry in range(sets.start[client], sets.start[client + 1]):
            other = sets.site[entry]
            state.touched[count] = other
            count += state.shared[other] == 0 and other != site
            state.shared[other] += 1
    kept = 0
    for other in state.touched[:count]:  # an insertion sort, by the clients that only one of the two has
        state.shared[other] = sets.column_start[other + 1] - sets.column_start[other] - 2 * state.shared[other]
        position = kept
        while position and state.shared[row[position - 1]] > state.shared[other]:
            if position < NEIGHBOURS:
                row[position] = row[position - 1]
            position -= 1
        if position < NEIGHBOURS:
            row[position], kept = other, min(kept + 1, NEIGHBOURS)
    for other in state.touched[:count]:
        state.shared[other] = 0
    state.shared[site], state.neighbour_count[site] = 0, kept


@helper
def explore(state: State, centre: int, wanted: int) -> int:
    """Queue the sites outwards from the centre until so many open ones are among them, and count all that are."""
    head = tail = found = 0
    seed = centre
    while found < wanted:
        if head == tail:  # the centre, and later a leap to sites that share no client with those so far
            while state.seen_site[seed]:
                seed = below(state.rng, len(state.queue))
            state.queue[tail], state.seen_site[seed], tail = seed, True, tail + 1
        site, head = state.queue[head], head + 1
        found += state.is_open[site] and not state.sets.fixed[site]
        if state.neighbour_count[site] < 0:
            find_neighbours(state, site)
        for other in state.neighbours[site, : state.neighbour_count[site]]:
            if not state.seen_site[other]:
                state.queue[tail], state.seen_site[other], tail = other, True, tail + 1
    for site in state.queue[:tail]:
        state.seen_site[site] = False
    return head
