"""Where an open site goes next: 15 neighbours and its own place are weighed at once, each in a lane.

A table lists the clients that some of those 16 cover and others do not. Tables are made when first needed.
"""

from typing import NamedTuple

import numpy as np

from ..instance import Indices
from ..jit import helper, inline
from ..rng import below, uniform
from .state import NEIGHBOURS, Sets, Singles, State, find_neighbours, loss, worth
from .vectors import LANES, best_lane

RINGS = NEIGHBOURS // (LANES - 1)  # of neighbours, from the nearest outwards. A site has a table for each.
NEAREST, FARTHEST = 0.75, 0.09  # the chances of the first ring and of the last
LEAPING = 0.02  # the chance of a look at any site at all instead, which is certain if the ring is empty
MOST_ENTRIES = 20_000_000  # in all tables together
_ALL_LANES = (1 << LANES) - 1
_DRAWS = 4096


class Tables(NamedTuple):
    span: Indices  # the first entry of each table and its end; -1 until it is made
    place: Indices  # the site in each of its lanes; in the first, its own
    extra_cost: Singles  # of opening that site instead
    stake: Indices  # by entry: where the client is in `State.stakes`
    mask: Indices  # and the lanes that cover it
    used: Indices  # how many entries are
    lanes_of: Indices  # by client; all zeros between uses
    noise: Singles  # Gumbel's, which is quicker to look up than to draw


def new_tables(sets: Sets) -> Tables:
    tables, clients = RINGS * len(sets.opening), len(sets.demand)
    allocated = min(4 * RINGS * len(sets.site), MOST_ENTRIES) + clients + 2
    return Tables(
        span=np.full((tables, 2), -1),
        place=np.zeros(tables * LANES, np.uint32),
        extra_cost=np.zeros(tables * LANES, np.float32),
        stake=np.zeros(allocated, np.uint32),
        mask=np.zeros(allocated, np.uint16),
        used=np.zeros(1, np.int64),
        lanes_of=np.zeros(clients, np.uint16),
        noise=np.random.default_rng(0).gumbel(size=_DRAWS + LANES).astype(np.float32),
    )


@helper
def _make_table(state: State, tables: Tables, site: int, ring: int) -> None:
    sets, table = state.sets, site * RINGS + ring
    if tables.used[0] + len(sets.demand) + 2 > len(tables.stake):  # forget them all
        tables.used[0] = 0
        for each in range(len(tables.span)):
            tables.span[each, 0] = -1
    if state.neighbour_count[site] < 0:
        find_neighbours(state, site)
    places = tables.place[table * LANES : (table + 1) * LANES]
    for lane in range(LANES):
        rank = ring * (LANES - 1) + lane - 1
        place = state.neighbours[site, rank] if lane and rank < state.neighbour_count[site] else np.uint32(site)
        places[lane], tables.extra_cost[table * LANES + lane] = place, sets.opening[place] - sets.opening[site]
        for client in sets.column_client[sets.column_start[place] : sets.column_start[place + 1]]:
            tables.lanes_of[client] |= 1 << lane
    end = tables.used[0]
    for place in places:
        for client in sets.column_client[sets.column_start[place] : sets.column_start[place + 1]]:
            mask, tables.lanes_of[client] = tables.lanes_of[client], 0
            if 0 < mask < _ALL_LANES:  # the site's own clients are at stake if it alone covers them
                tables.stake[end], tables.mask[end], end = client + len(sets.demand) * (mask & 1), mask, end + 1
    tables.mask[end] = 0
    end += end % 2
    tables.span[table, 0], tables.span[table, 1], tables.used[0] = tables.used[0], end, end


@inline
def next_place(state: State, tables: Tables, site: int, heat: float) -> int:
    """It may be open already."""
    luck = uniform(state.rng)
    ring = (luck > NEAREST) + (luck > 1 - FARTHEST)
    if luck < LEAPING or 0 <= state.neighbour_count[site] <= ring * (LANES - 1):
        other = below(state.rng, len(state.is_open))
        return other if worth(state, other) > loss(state, site) else site
    return draw_place(state, tables, site, ring, heat, int(luck * 2.0**40) % _DRAWS)  # by luck's later digits


@inline
def draw_place(state: State, tables: Tables, site: int, ring: int, heat: float, draw: int) -> int:
    """With Boltzmann's odds, which adding Gumbel noise and taking the best gives."""
    table = site * RINGS + ring
    if tables.span[table, 0] < 0:
        _make_table(state, tables, site, ring)
    span = tables.span[table, 0], tables.span[table, 1]
    extras = (tables.noise, draw, heat), (tables.extra_cost, table * LANES, -1.0)
    return int(tables.place[table * LANES + best_lane((tables.stake, tables.mask), span, state.stakes, extras)])
