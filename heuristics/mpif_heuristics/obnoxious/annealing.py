"""Improve an obnoxious plan by large moves, descents and annealing.

A good plan sacrifices some clients and crowds its sites around them. Greedy steps cannot see that closing a
whole crowd, or starting a new one, pays; so there is a move for each.
"""

import numpy as np

from ..instance import Flags
from ..jit import helper, inline
from ..rng import below, uniform
from ..service import adopt, close_site, open_site, save
from .moves import State, appraise, close_best, exchange, open_best, random_closed

DEPTH = 25  # moves without a better plan that end an improvement
HEAT = 0.0015  # the temperature, as a share of the objective


@helper
def resize(state: State, size: int, share: float) -> None:
    while state.service.size[0] > size:
        close_best(state, share)
    while state.service.size[0] < size:
        open_best(state, share)


@inline
def _any_scale(state: State, most: float) -> int:
    """A count from 1 to about `most`, as often small as large."""
    return int((most + 1) ** uniform(state.rng))


@helper
def _relieve(state: State) -> None:
    """Close the crowd of sites nearest to a random client, and keep them closed while others open."""
    service = state.service
    client = below(state.rng, len(service.first))
    for _ in range(_any_scale(state, 0.4 * state.p)):
        site = service.lists.site[service.first[client]]
        if site == len(state.fixed) or state.fixed[site]:
            break
        close_site(service, site)
        state.held[site] = True
    resize(state, state.p + min(state.most_swaps, below(state.rng, state.p - service.size[0])), 0.9)


@helper
def _intrude(state: State) -> None:
    """Open a site that greed would shun, and keep it open while the crowd that it makes cheap gathers."""
    service, hub = state.service, random_closed(state)
    for _ in range(2):
        other = random_closed(state)
        hub = other if service.gain[other] < service.gain[hub] else hub
    open_site(service, hub)
    state.held[hub] = True
    resize(state, state.p + min(state.most_swaps, 1 + _any_scale(state, 0.5 * state.p)), 0.9)


@helper
def _disturb(state: State, close_first: bool) -> None:
    style = uniform(state.rng)
    if style < 0.4:
        _relieve(state)
    elif style < 0.7:
        _intrude(state)
    else:
        exchange(state, _any_scale(state, state.p), 0.4 * uniform(state.rng), close_first)
    resize(state, state.p, 0.9)
    for site in range(len(state.held)):
        state.held[site] = state.fixed[site]


@helper
def _descend(state: State, close_first: bool) -> float:
    for _ in range(10 * state.p):  # a limit, as rounding errors could pass for gains
        if exchange(state, 1, 1.0, close_first) <= state.floor:
            break
    return appraise(state)


@helper
def improve(state: State, child: Flags, accepted: Flags) -> float:
    """Disturb, descend and accept as in annealing. Leave the best plan met in `child`, and return its value."""
    best, current, quiet = -np.inf, -np.inf, 0
    while True:
        close_first = uniform(state.rng) < 0.5
        if best > -np.inf:
            _disturb(state, close_first)
        value = _descend(state, close_first)
        quiet = 0 if value > best else quiet + 1
        if value >= best:
            best = value
            save(state.service, child)
        if quiet >= DEPTH or not state.most_swaps or state.record.halt[0]:
            return best
        if value >= current + HEAT * best * np.log(1 - uniform(state.rng)):
            current = value
            save(state.service, accepted)
        else:
            adopt(state.service, accepted)
