"""What a problem's settings come to, once ids are looked up and defaults are filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .distances import Floats, Indices
from .errors import InputError, quoted
from .kinds import find_kind
from .kinds.kind import Kind
from .places import Places
from .settings import RULES


@dataclass(frozen=True, eq=False)
class Rules:
    kind: Kind
    root: int | None  # its position among the sites
    fixed: Indices  # the sites that every plan opens, the root among them
    closed: Indices
    prices: Floats  # opening costs as charged
    alpha: float  # their weight in the objective
    reach: float  # the farthest that a site serves or covers; always finite
    stated: Mapping[str, Any]  # the rules that are set, as JSON values


def settle_rules(places: Places, costs: Floats, problem: Any) -> Rules:
    """`problem` has a validated attribute for each rule. Raises if they contradict each other."""
    kind = find_kind(problem.kind)
    kind.check_settings(problem)
    root = _find_root(places, problem.root, problem.r)
    closed = places.find_sites(problem.closed, "closed site")
    fixed = places.find_sites(problem.open, "open site")
    fixed = np.unique(fixed if root is None else np.append(fixed, root))
    _check_sites(places, root, fixed, closed, problem.p)

    prices = costs.copy()
    if root is not None and not problem.charge_root:
        prices[root] = 0
    reach = kind.reach(problem)
    return Rules(
        kind=kind,
        root=root,
        fixed=fixed,
        closed=closed,
        prices=prices,
        alpha=kind.default_alpha(problem) if problem.alpha is None else problem.alpha,
        reach=float(np.finfo(float).max) if reach is None else reach,
        stated=_as_json({name: getattr(problem, name) for name in RULES}),
    )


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
