"""What a problem's settings come to, once ids are looked up and defaults are filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .capacities import Room, settle_room
from .distances import Flags, Floats, Indices
from .errors import InputError, quoted
from .kinds import find_kind
from .kinds.kind import Kind
from .places import Places
from .settings import RULES
from .terrain.view import Radio, settle_radio


@dataclass(frozen=True, eq=False)
class Rules:
    kind: Kind
    root: int | None  # its position among the sites
    fixed: Indices  # the sites that every plan opens, the root among them
    closed: Indices
    prices: Floats  # opening costs as charged
    alpha: float  # their weight in the objective
    reach: float  # the farthest that a site serves or covers; always finite
    required: Flags  # the clients that must be within that reach
    spare: float | None  # the demand that may be beyond it, where only a share must be covered
    room: Room | None  # None without capacities
    radio: Radio | None  # None without a terrain
    stated: Mapping[str, Any]  # the rules that are set, as JSON values


def settle_rules(places: Places, costs: Floats, problem: Any, raised: float) -> Rules:
    """`problem` has a validated attribute for each rule, and masts are `raised`. Raises at a contradiction."""
    kind = find_kind(problem.kind)
    kind.check_settings(problem)
    _check_share_and_survival(kind, problem)
    root = _find_root(places, problem.root, problem.r)
    closed = places.find_sites(problem.closed, "closed site")
    fixed = places.find_sites(problem.open, "open site")
    fixed = np.unique(fixed if root is None else np.append(fixed, root))
    _check_sites(places, root, fixed, closed, problem.p)

    prices = kind.prices(costs)
    if root is not None and not problem.charge_root:
        prices[root] = 0
    room, stated = settle_room(places, kind, problem), {name: getattr(problem, name) for name in RULES}
    stated["capacitated"] = room is not None and problem.capacity is None
    reach, share = kind.reach(problem), problem.cover_share
    if problem.terrain is not None and not kind.has_links:
        raise InputError(f"the {kind.name} problem has no lines of sight; leave out --terrain")
    radio = settle_radio(places, problem, reach if kind.covers else None, closed, raised)
    stated["terrain"] = radio and radio.ground.sources
    return Rules(
        kind=kind,
        root=root,
        fixed=fixed,
        closed=closed,
        prices=prices,
        alpha=kind.default_alpha(problem) if problem.alpha is None else problem.alpha,
        reach=float(np.finfo(float).max) if reach is None else reach,
        required=kind.required(problem.demands, problem),
        spare=None if share in (None, 1) else (1 - share + 1e-12) * float(problem.demands.sum()),
        room=room,
        radio=radio,
        stated=_as_json(stated),
    )


def _check_share_and_survival(kind: Kind, problem: Any) -> None:
    if problem.cover_share is not None and not kind.takes_share:
        raise InputError(f"the {kind.name} problem takes no --cover-share; use --problem set-cover, or leave it out")
    if problem.survivable and not kind.has_links:
        raise InputError(f"the {kind.name} problem has no links; leave out --survivable")
    if problem.survivable and problem.r is None:
        raise InputError("survivable is a rule about links, which need a radius; give -r")


def _find_root(places: Places, root: str | None, r: float | None) -> int | None:
    if r is not None and places.links is None:
        raise InputError("r needs the distances between sites, which this input lacks; give --links or coordinates")
    if root is None:
        return None if r is None else 0
    if root != "any":
        return int(places.find_sites([root], "the root")[0])
    if r is None:
        raise InputError("root 'any' asks for one network, which needs a link radius; give -r")
    return None


def _check_sites(places: Places, root: int | None, fixed: Indices, closed: Indices, p: int | None) -> None:
    both = np.intersect1d(closed, fixed)
    if len(both):
        role, remedy = ("the root", "choose another --root") if both[0] == root else ("open", "choose one")
        raise InputError(f"site {quoted(places.sites.ids[both[0]])} is both {role} and closed; {remedy}")
    available = len(places.sites.ids) - len(closed)
    if not available:
        raise InputError("every site is closed; leave at least one")
    if p is not None and p > available:
        sites = f"{available} sites{' that are not closed' if len(closed) else ''}"
        raise InputError(f"p is {p}, but there are only {sites}; lower p")
    if p is not None and p < len(fixed):
        raise InputError(f"p is {p}, but {len(fixed)} sites must be open, counting any root; raise p")


def _as_json(rules: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in rules.items() if value not in (None, ()) and value is not False}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}
