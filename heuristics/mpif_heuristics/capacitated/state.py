"""The state of the search with capacities: the assignments, the sites' loads, and a log for undoing an iteration.

A dummy site, the *outside*, takes the clients that are not served. It is always open, has unlimited capacity, and costs
each client its fallback.

A client is *near* the first sites in its list: about `NEAR` times `Tables.spacing` of them. When a site changes, and so
may have free capacity, only its near clients are considered for moving to it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import NONE, Bits, Flags, Floats, Indices
from mpif_base.heuristic import Record, new_record
from mpif_base.instance import Instance
from mpif_base.jit import helper, inline

from ..links import LinkState, new_links, pack_links
from ..penalties import Penalties, new_penalties
from ..rng import new_rng
from ..service import move_to

PAIRS = 4096
NEAR = 3.5  # larger values examine more clients when a site changes, which takes longer


class Tables(NamedTuple):
    """The problem's data, which never change. Threads share them."""

    cost: Floats  # indexed by site and client; twice the penalty if the site cannot serve the client
    start: Indices  # each client's sites, cheapest first
    site: Indices
    listed_cost: Floats
    column_start: Indices  # each site's near clients
    column_client: Indices
    twin: Indices  # for each site, the client in whose list it comes earliest
    load: Floats
    capacity: Floats
    opening: Floats
    price: Floats
    fixed: Flags
    budget: float
    p: int  # 0 if any number of sites may be open
    spacing: int  # roughly the number of candidate sites per open site
    penalty: float  # larger than any feasible objective


class State(NamedTuple):
    tables: Tables
    links: LinkState
    is_open: Flags
    order: Indices  # all sites, the open ones first
    place: Indices
    size: Indices  # one number: how many are open
    at: Indices  # each client's site
    paid: Floats
    head: Indices  # each site's clients are a linked list
    after: Indices
    before: Indices
    used: Floats
    fine: Floats  # each site's penalty per unit of overload
    arrivals: Indices  # how many times a client has moved to each site
    pair: Indices  # the keys of a small cache: two sites, and the `arrivals` of the first
    detour: Floats  # its values: a lower bound on the cost of moving any client of the first site to the second
    queue: Indices  # a circular queue of the sites that have changed
    ends: Indices  # its head and its tail
    queued: Flags
    was_at: Indices  # each client's site before this iteration, or NONE if it has not moved
    moved: Indices
    flipped: Indices
    counts: Indices  # the numbers of entries in `moved` and in `flipped`
    record: Record
    best_at: Indices
    rng: Bits
    penalties: Penalties | None
    charge: Floats  # each site's opening cost, plus its toll


MOVED, FLIPPED = range(2)


def new_tables(instance: Instance, load: Floats, capacity: Floats, usual: int) -> Tables:
    """Build the tables. `usual` is an estimate of the number of open sites."""
    clients, sites, counts = len(load), len(capacity), np.diff(instance.start)
    client, optional = np.arange(clients, dtype=np.int32).repeat(counts), np.isfinite(instance.fallback)
    dearest = instance.cost[instance.start[1:][~optional] - 1].sum()
    penalty = float(2 * (instance.fallback[optional].sum() + dearest + instance.opening.sum())) or 1.0
    cost = np.full((sites + 1, clients), 2 * penalty)
    cost[instance.site, client], cost[sites] = instance.cost, np.minimum(instance.fallback, penalty)

    spacing = 1 + sites // usual
    last_near = np.append(instance.cost, 0)[instance.start[:-1] + np.minimum(counts - 1, int(NEAR * spacing) + 3)]
    near = np.flatnonzero(instance.cost <= last_near.repeat(counts))
    ranks = 1 + near - instance.start[client[near]]
    columns = csr_array((ranks, (instance.site[near], client[near])), (sites + 1, clients))
    soonest = np.lexsort((instance.cost[near], ranks))[::-1]
    twin = np.zeros(sites, np.int64)
    twin[instance.site[near[soonest]]] = client[near[soonest]]
    return Tables(
        cost,
        instance.start,
        instance.site,
        instance.cost,
        columns.indptr.astype(np.int64),
        columns.indices.astype(np.int64),
        twin,
        load,
        np.append(capacity, np.inf),
        instance.opening,
        instance.price,
        instance.fixed,
        instance.budget,
        instance.p or 0,
        spacing,
        penalty,
    )


def new_state(instance: Instance, tables: Tables, seed: int, stream: int) -> State:
    """Return a state in which no site is open and every client is assigned to the outside."""
    clients, sites = len(tables.load), len(tables.opening)
    return State(
        tables,
        new_links(pack_links(instance.linked), instance),
        is_open=np.arange(sites + 1) == sites,
        order=np.arange(sites),
        place=np.arange(sites),
        size=np.zeros(1, np.int64),
        at=np.full(clients, sites),
        paid=tables.cost[sites].copy(),
        head=np.append(np.full(sites, NONE), 0),
        after=np.append(np.arange(1, clients), NONE),
        before=np.arange(clients) - 1,
        used=np.zeros(sites + 1),
        fine=np.zeros(sites + 1),
        arrivals=np.zeros(sites + 1, np.int64),
        pair=np.full((PAIRS, 3), NONE),
        detour=np.zeros(PAIRS),
        queue=np.zeros(sites + 2, np.int64),
        ends=np.zeros(2, np.int64),
        queued=np.zeros(sites + 1, np.bool_),
        was_at=np.full(clients, NONE),
        moved=np.zeros(clients, np.int64),
        flipped=np.zeros(4 * sites + 100, np.int64),
        counts=np.zeros(2, np.int64),
        record=new_record(sites, tables.penalty),
        best_at=np.full(clients, sites),
        rng=new_rng(seed, stream),
        penalties=new_penalties(instance),
        charge=instance.opening.copy(),
    )


@inline
def enqueue(state: State, site: int) -> None:
    if not state.queued[site]:
        state.queue[state.ends[1] % len(state.queue)], state.queued[site] = site, True
        state.ends[1] += 1


@inline
def dequeue(state: State) -> int:
    site = state.queue[state.ends[0] % len(state.queue)]
    state.queued[site] = False
    state.ends[0] += 1
    return site


@helper
def move(state: State, client: int, site: int) -> None:
    old, before, after, load = state.at[client], state.before[client], state.after[client], state.tables.load[client]
    if state.was_at[client] == NONE:
        state.was_at[client], state.moved[state.counts[MOVED]] = old, client
        state.counts[MOVED] += 1
    if before == NONE:
        state.head[old] = after
    else:
        state.after[before] = after
    if after != NONE:
        state.before[after] = before
    if state.head[site] != NONE:
        state.before[state.head[site]] = client
    state.before[client], state.after[client], state.head[site] = NONE, state.head[site], client
    state.used[old] = state.used[old] - load if state.head[old] != NONE else 0.0
    state.used[site] += load
    state.arrivals[site] += 1
    state.at[client], state.paid[client] = site, state.tables.cost[site, client]
    if old != len(state.order):
        enqueue(state, old)
    if site != len(state.order):
        enqueue(state, site)


@helper
def flip(state: State, site: int) -> None:
    """Open a closed site, or close an open one. The caller must move the clients of a site that it closes."""
    state.is_open[site] = not state.is_open[site]
    move_to(state.order, state.place, site, state.size[0] - (not state.is_open[site]))
    state.size[0] += 1 if state.is_open[site] else -1
    state.flipped[state.counts[FLIPPED]] = site
    state.counts[FLIPPED] += 1
    enqueue(state, site)


@helper
def settle(state: State, keep: bool) -> None:
    """End an iteration, and undo its changes unless `keep` is true."""
    for position in range(0 if keep else state.counts[FLIPPED]):
        flip(state, state.flipped[position])
        state.counts[FLIPPED] -= 1
    for client in state.moved[: state.counts[MOVED]]:
        if not keep and state.was_at[client] != state.at[client]:
            move(state, client, state.was_at[client])
        state.was_at[client] = NONE
    state.counts[:] = 0
    while state.ends[0] < state.ends[1]:
        dequeue(state)
