"""The tables of the fast swap-based local search for the p-median (Resende and Werneck, 2007).

They hold each client's two nearest open sites, and the change in cost from each opening, closing or swap.

Every client's list ends in two entries for a dummy site, which is always open and costs the client's fallback. So a
client always has a nearest and a second-nearest open entry.

If a client must be covered several times, the same tables are kept from the number of open sites in its list. A client
that is one site short pays the first dummy entry, and the second for each further site that it is short of.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Flags, Floats, Indices
from mpif_base.instance import Instance
from mpif_base.jit import helper, inline


class ServiceLists(NamedTuple):
    """The entries (client, site, cost) grouped by client, cheapest first, and again by site. Threads share them."""

    start: Indices
    site: Indices
    cost: Floats
    column_start: Indices
    column_client: Indices
    column_entry: Indices


class ServiceState(NamedTuple):
    """Swapping `out` for `into` saves `gain[into] - loss[out] + extra[out, into]` in service cost."""

    lists: ServiceLists
    is_open: Flags
    order: Indices  # all sites, the open ones first
    place: Indices  # each site's position in `order`
    size: Indices  # one number: how many are open
    first: Indices  # each client's nearest open entry
    second: Indices
    gain: Floats  # saved by opening a closed site
    loss: Floats  # lost by closing an open site
    extra: Floats  # the correction for a swap; has no rows for a method that never swaps
    times: int  # how many open sites must cover a client. Above 1, `second` holds each client's number of them


def new_lists(instance: Instance, fallback: Floats) -> ServiceLists:
    clients, sites = len(fallback), len(instance.opening)
    ends = np.repeat(instance.start[1:], 2)
    start = instance.start + 2 * np.arange(clients + 1)
    site = np.insert(instance.site.astype(np.int32, copy=False), ends, sites)
    further = fallback if instance.times == 1 else np.where(np.isinf(instance.fallback), fallback, 0)
    cost = np.insert(instance.cost, ends, np.column_stack([fallback, further]).ravel())
    entries = np.arange(len(site), dtype=np.uint32)
    columns = csr_array((entries, site, start.astype(np.int32)), shape=(clients, sites + 1)).tocsc()
    column_start, column_client = columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32)
    return ServiceLists(start.astype(np.uint32), site.view(np.uint32), cost, column_start, column_client, columns.data)


def new_service(lists: ServiceLists, swaps: bool, times: int = 1) -> ServiceState:
    """Allocate the tables. Call `close_all` before using them."""
    clients, sites = len(lists.start) - 1, len(lists.column_start) - 2
    return ServiceState(
        lists,
        is_open=np.arange(sites + 1) == sites,
        order=np.arange(sites),
        place=np.arange(sites),
        size=np.zeros(1, np.int64),
        first=np.zeros(clients, np.uint32),
        second=np.zeros(clients, np.uint32),
        gain=np.zeros(sites + 1),
        loss=np.zeros(sites + 1),
        extra=np.zeros((sites + 1 if swaps else 0, sites + 1)),
        times=times,
    )


@helper
def close_all(service: ServiceState) -> None:
    """Close every site and recompute the tables, which also discards their accumulated rounding errors."""
    lists = service.lists
    service.is_open[:-1] = False
    service.size[0] = 0
    service.gain[:] = 0.0
    service.loss[:] = 0.0
    service.extra[:] = 0.0
    for client in range(len(service.first)):
        if service.times > 1:
            service.second[client] = 0
            _tally_covers(service, client, 1.0)
            continue
        spare = lists.start[client + 1] - 2
        service.first[client], service.second[client] = spare, spare + 1
        for entry in range(lists.start[client], spare):
            service.gain[lists.site[entry]] += lists.cost[spare] - lists.cost[entry]


@inline
def _tally(service: ServiceState, client: int, sign: float) -> None:
    """Add the client's contribution to `loss` and `extra` if `sign` is 1, or remove it if `sign` is -1."""
    site, cost = service.lists.site, service.lists.cost
    first, second = service.first[client], service.second[client]
    near, far, server = cost[first], cost[second], site[first]
    service.loss[server] += sign * (far - near)
    if len(service.extra) and far > near:
        for entry in range(service.lists.start[client], second):
            service.extra[server, site[entry]] += sign * (far - max(cost[entry], near))


@inline
def _reassign(service: ServiceState, client: int, first: int, second: int | np.uint32) -> None:
    site, cost = service.lists.site, service.lists.cost
    before, after = cost[service.first[client]], cost[first]
    if before != after:
        for entry in range(service.lists.start[client], max(first, service.first[client])):
            service.gain[site[entry]] += max(after, cost[entry]) - max(before, cost[entry])
    _tally(service, client, -1.0)
    service.first[client], service.second[client] = first, second
    _tally(service, client, 1.0)


@inline
def _payment(service: ServiceState, client: int, covers: int) -> float:
    spare, short = service.lists.start[client + 1] - 2, service.times - covers
    return service.lists.cost[spare] + (short - 1) * service.lists.cost[spare + 1] if short > 0 else 0.0


@helper
def _tally_covers(service: ServiceState, client: int, sign: float) -> None:
    """Add the contribution of a client that needs several covers to the tables, or remove it if `sign` is -1."""
    covers, sites = (
        int(service.second[client]),
        service.lists.site[service.lists.start[client] : service.lists.start[client + 1] - 2],
    )
    paid = _payment(service, client, covers)
    gain, loss = paid - _payment(service, client, covers + 1), _payment(service, client, covers - 1) - paid
    for site in sites if gain or loss else sites[:0]:
        if not service.is_open[site]:
            service.gain[site] += sign * gain
            continue
        service.loss[site] += sign * loss
        for other in sites if gain != loss else sites[:0]:  # a swap within the list changes nothing
            service.extra[site, other] += sign * (loss - gain)


@helper
def _flip_cover(service: ServiceState, site: int) -> None:
    lists, opens = service.lists, not service.is_open[site]
    clients = lists.column_client[lists.column_start[site] : lists.column_start[site + 1]]
    for client in clients:
        _tally_covers(service, client, -1.0)
    service.is_open[site] = opens
    for client in clients:
        service.second[client] += 1 if opens else -1
        _tally_covers(service, client, 1.0)


@inline
def move_to(order: Indices, place: Indices, item: int, position: int) -> None:
    """Exchange the item with the one at this position of `order`. `place` stays the inverse of `order`."""
    other, vacated = order[position], place[item]
    order[position], order[vacated] = item, other
    place[item], place[other] = position, vacated


@helper
def open_site(service: ServiceState, site: int) -> None:
    lists = service.lists
    move_to(service.order, service.place, site, service.size[0])
    service.size[0] += 1
    if service.times > 1:
        _flip_cover(service, site)
        return
    service.is_open[site] = True
    for at in range(lists.column_start[site], lists.column_start[site + 1]):
        client, entry = lists.column_client[at], lists.column_entry[at]
        if entry < service.second[client]:
            first = service.first[client]
            _reassign(service, client, min(entry, first), max(entry, first))


@helper
def close_site(service: ServiceState, site: int) -> None:
    lists = service.lists
    service.size[0] -= 1
    move_to(service.order, service.place, site, service.size[0])
    if service.times > 1:
        _flip_cover(service, site)
        return
    service.is_open[site] = False
    for at in range(lists.column_start[site], lists.column_start[site + 1]):
        client, entry = lists.column_client[at], lists.column_entry[at]
        if entry <= service.second[client]:
            first, second = service.first[client], service.second[client]
            third = second + 1
            while not service.is_open[lists.site[third]]:
                third += 1
            _reassign(service, client, second if entry == first else first, np.uint32(third))


@helper
def adopt(service: ServiceState, plan: Flags) -> None:
    """Open and close sites until exactly those of `plan` are open."""
    for site in range(len(plan)):
        if plan[site] and not service.is_open[site]:
            open_site(service, site)
    for site in range(len(plan)):
        if service.is_open[site] and not plan[site]:
            close_site(service, site)


@inline
def save(service: ServiceState, plan: Flags) -> None:
    for site in range(len(plan)):
        plan[site] = service.is_open[site]


@helper
def service_cost(service: ServiceState) -> float:
    total = 0.0
    if service.times > 1:
        for client in range(len(service.second)):
            total += _payment(service, client, int(service.second[client]))
        return total
    for entry in service.first:
        total += service.lists.cost[entry]
    return total
