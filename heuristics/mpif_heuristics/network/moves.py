"""Local search moves: the best single opening, closing or swap that respects the links and the budget."""

import numpy as np

from mpif_base.arrays import NONE
from mpif_base.bits import has
from mpif_base.jit import helper, inline

from ..links import split
from ..rings import completes, is_sound, needs
from ..rng import below
from ..service import close_site, open_site
from .state import State, funds, weigh


@inline
def worth(state: State, site: int) -> float:
    """Return the net saving from opening a closed site."""
    return state.rules.sign * state.service.gain[site] - state.charge[site]


@inline
def burden(state: State, site: int) -> float:
    """Return the net saving from closing an open site."""
    return state.charge[site] - state.rules.sign * state.service.loss[site]


@inline
def can_open(state: State, site: int, pieces: int, allowance: float) -> bool:
    if state.service.is_open[site] or state.barred[site] or state.rules.price[site] > allowance:
        return False
    return completes(state.links, site, pieces)


@helper
def can_close(state: State, site: int) -> bool:
    if state.rules.fixed[site] or state.service.size[0] == 1:
        return False
    return is_sound(state.links, needs(state.links, state.service, site))


@helper
def best_opening(state: State, floor: float) -> int:
    """Return the site whose opening saves most, or NONE if none saves more than `floor`. Ties are broken at random."""
    pieces, allowance = needs(state.links, state.service, NONE), funds(state)
    best, ties = NONE, 0
    for site in range(len(state.barred)):
        saving = worth(state, site)
        if saving >= floor and (ties or saving > floor) and can_open(state, site, pieces, allowance):
            ties = ties + 1 if saving == floor else 1
            floor = saving
            if below(state.rng, ties) == 0:
                best = site
    return best


@helper
def best_closing(state: State, floor: float) -> int:
    best = NONE
    for site in state.service.order[: state.service.size[0]]:
        if burden(state, site) > floor and can_close(state, site):
            best, floor = site, burden(state, site)
    return best


@helper
def close_or_open(state: State, floor: float) -> bool:
    """Make the best closing that saves more than `floor`, or else the best such opening. Return False if none does."""
    weigh(state, NONE)
    site = best_closing(state, floor)
    if site != NONE:
        close_site(state.service, site)
        return True
    site = best_opening(state, floor)
    if site != NONE:
        open_site(state.service, site)
    return site != NONE


@inline
def best_swap(state: State, out: int, floor: float) -> tuple[int, float]:
    """Return the best site to replace `out`, and the saving. If none saves more than `floor`, the site is NONE."""
    weigh(state, out)
    base, extra, sign = burden(state, out), state.service.extra[out], state.rules.sign
    hopeful = 0  # a first pass without branches, which the compiler vectorises
    for site in range(len(state.barred)):
        hopeful += (base + worth(state, site) + sign * extra[site] > floor) & (not state.service.is_open[site])
    best = NONE
    if hopeful:
        pieces = needs(state.links, state.service, out)
        allowance = max(funds(state), 0.0) + state.rules.price[out]
        for site in range(len(state.barred)):
            saving = base + worth(state, site) + sign * extra[site]
            if saving > floor and can_open(state, site, pieces, allowance):
                best, floor = site, saving
    return best, floor


@helper
def swap(state: State, out: int, into: int) -> None:
    open_site(state.service, into)
    close_site(state.service, out)


@helper
def fill_greedily(state: State, size: int) -> None:
    """Open the best linked site until `size` are open. If `size` is 0, continue while an opening saves anything."""
    while size == 0 or state.service.size[0] < size:
        site = best_opening(state, -np.inf if size or state.service.size[0] == 0 else 0.0)
        if site == NONE:
            return
        open_site(state.service, site)


@helper
def close_strays(state: State) -> None:
    """Close the pieces of the plan that contain no fixed site. If none contains one, keep the first piece."""
    service, pieces = state.service, split(state.links, state.service, NONE)
    rooted = False
    for site in service.order[: service.size[0]]:
        rooted |= state.rules.fixed[site]
    for piece in range(0 if rooted else 1, pieces):
        members, anchored = state.links.pieces[piece], False
        for site in service.order[: service.size[0]]:
            anchored |= state.rules.fixed[site] and has(members, site)
        if not anchored:
            for position in range(service.size[0] - 1, -1, -1):
                if has(members, service.order[position]):
                    close_site(service, service.order[position])
