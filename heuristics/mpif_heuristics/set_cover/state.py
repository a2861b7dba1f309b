"""The state of the row weighting search: which sites cover each client, and what closing a site would uncover."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Bits, Flags, Floats, Indices
from mpif_base.heuristic import Record, new_record
from mpif_base.instance import Instance
from mpif_base.jit import helper, inline

from ..links import LinkState, new_links, pack_links
from ..rng import new_rng
from ..service import move_to
from .mesh import Mesh, attach, detach, new_mesh

COST, PRICE = range(2)  # indices into `totals`


class Incidence(NamedTuple):
    start: Indices  # the sites of each client, in the order of `rank`
    site: Indices
    column_start: Indices  # the clients of each site
    column_client: Indices
    opening: Floats
    price: Floats
    thrift: Floats  # converts a weight to a score at each site; larger for cheaper sites
    rank: Indices  # of each site by its reduced cost, from 0; all 0 if there is no core
    fixed: Flags
    budget: float
    p: int  # 0 if any number of sites may be open
    need: int  # how many open sites must cover a client


class State(NamedTuple):
    """The current plan and the clients' weights.

    A client's `owner` is the only open site that covers it. With n sites, the owner is n if several open sites cover
    the client, and n + 1 if none does. If clients need several sites, the owner is only ever n, or n + 1 for too few.
    """

    rules: Incidence
    links: LinkState
    mesh: Mesh
    order: Indices  # all sites, the open ones first
    place: Indices
    size: Indices  # one number: how many are open
    totals: Floats
    times: Indices  # the number of open sites that cover each client
    mixture: Indices  # the exclusive or of those sites' numbers, which is the owner if there is only one
    owner: Indices
    weight: Indices
    loss: Indices  # the weight that each open site's closing would uncover; meaningless for n and n + 1
    relief: Indices  # working space, indexed by owner; all zeros between uses
    gain: Indices  # working space, indexed by site
    shortlist: Indices  # working space
    uncovered: Indices  # all clients, the uncovered ones first
    client_place: Indices
    left: Indices  # one number: how many are uncovered
    moved: Indices  # the step at which each site last opened or closed
    clock: Indices  # one number: the steps taken so far
    record: Record
    rng: Bits


def new_state(instance: Instance, seed: int, stream: int, reduced_cost: Floats | None = None) -> State:
    """Return a state with no site open. Clients without entries are left out, because fixed sites cover them."""
    sites, start = len(instance.opening), np.unique(instance.start)
    clients = len(start) - 1
    columns = csr_array((np.ones(len(instance.site), np.bool_), instance.site, start), (clients, sites)).tocsc()
    usual = float(np.median(instance.opening)) or float(instance.opening.max()) or 1.0
    rank, ranked = np.zeros(sites, np.int64), instance.site
    if reduced_cost is not None:
        rank = reduced_cost.argsort(kind="stable").argsort()
        ranked = ranked[(instance.client * sites + rank[ranked]).argsort()]
    lists = (each.astype(np.uint32) for each in (start, ranked, columns.indptr, columns.indices))
    thrift = 1 / (instance.opening / usual + (1.0 if instance.p else 1e-6))
    rules = rank, instance.fixed, instance.budget, instance.p or 0, instance.times
    return State(
        Incidence._make([*lists, instance.opening, instance.price, thrift, *rules]),
        new_links(pack_links(instance.linked), instance),
        new_mesh(instance.linked, sites),
        order=np.arange(sites),
        place=np.arange(sites),
        size=np.zeros(1, np.int64),
        totals=np.zeros(2),
        times=np.zeros(clients, np.int32),
        mixture=np.zeros(clients, np.uint32),
        owner=np.full(clients, sites + 1, np.uint32),
        weight=np.ones(clients, np.int64),
        loss=np.zeros(sites + 2, np.int64),
        relief=np.zeros(sites + 2, np.int64),
        gain=np.zeros(sites, np.int64),
        shortlist=np.zeros(sites, np.int64),
        uncovered=np.arange(clients),
        client_place=np.arange(clients),
        left=np.full(1, clients),
        moved=np.full(sites, -9),
        clock=np.zeros(1, np.int64),
        record=new_record(sites),
        rng=new_rng(seed, stream),
    )


@inline
def is_open(state: State, site: int) -> bool:
    return state.place[site] < state.size[0]


@helper
def flip(state: State, site: int) -> None:
    """Open a closed site, or close an open one."""
    rules, sites, change = state.rules, len(state.order), -1 if is_open(state, site) else 1
    clients = rules.column_client[rules.column_start[site] : rules.column_start[site + 1]]
    for client in clients[: len(clients) * (rules.need > 1)]:
        add_to_losses(state, client, -state.weight[client])
    if change > 0:
        attach(state.mesh, state.links, state.order[: state.size[0]], site)
    else:
        detach(state.mesh, site)
    move_to(state.order, state.place, site, state.size[0] - (change < 0))
    state.size[0] += change
    state.totals[COST] += change * rules.opening[site]
    state.totals[PRICE] += change * rules.price[site]
    state.moved[site] = state.clock[0]
    for client in clients:
        before, times, mixture = state.owner[client], state.times[client] + change, state.mixture[client] ^ site
        owner = mixture if times == 1 == rules.need else sites + (times < rules.need)
        state.times[client], state.mixture[client], state.owner[client] = times, mixture, owner
        state.loss[before] -= state.weight[client]
        state.loss[owner] += state.weight[client]
        if times == rules.need - (change < 0):
            move_to(state.uncovered, state.client_place, client, state.left[0] - (change > 0))
            state.left[0] -= change
    for client in clients[: len(clients) * (rules.need > 1)]:
        add_to_losses(state, client, state.weight[client])


@helper
def add_to_losses(state: State, client: int, weight: int) -> None:
    """Where clients need several sites: charge this weight to each open site that the client cannot spare."""
    rules = state.rules
    if 0 < state.times[client] <= rules.need:
        for site in rules.site[rules.start[client] : rules.start[client + 1]]:
            state.loss[site] += weight * is_open(state, site)
