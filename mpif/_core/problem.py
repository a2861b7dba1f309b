"""A location problem: places, and the rules that a plan must keep."""

import dataclasses
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .distances import Distances, Floats, Indices
from .errors import InputError, quoted, suggestion
from .memory import require_memory
from .places import LARGEST, Places, as_amounts, graph_places, matrix_places, node_amounts, point_group, point_places

KINDS = ("median", "cover", "obnoxious")
RULES = ("kind", "p", "r", "root", "charge_root", "cover_radius", "alpha", "budget", "max_distance", "open", "closed")
_KILOMETRES_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """An immutable, validated problem. Make one with `mpif.read` or a `from_` method.

    Each of those takes the fields below as keywords, and so does `replace`. `problem=` is another name for
    `kind=`, as on the command line.
    """

    _places: Places
    demands: Floats = field(default_factory=lambda: np.array(1.0))
    costs: Floats = field(default_factory=lambda: np.array(0.0))
    name: str = "problem"
    kind: str = "median"
    p: int | None = None
    r: float | None = None
    root: str | None = None
    charge_root: bool = False
    cover_radius: float | None = None
    alpha: float | None = None
    budget: float | None = None
    max_distance: float | None = None
    open: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()

    @classmethod
    def from_matrix(
        cls,
        distances: ArrayLike,
        *,
        client_ids: Iterable[object] | None = None,
        site_ids: Iterable[object] | None = None,
        links: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Rows are clients and columns are sites. Ids count from 0 unless given.

        `links` holds the distances between sites; it is needed with `r` unless the sites are clients too.
        """
        return build(matrix_places(distances, client_ids, site_ids, links), settings)

    @classmethod
    def from_points(
        cls,
        clients: ArrayLike,
        sites: ArrayLike | None = None,
        *,
        client_ids: Iterable[object] | None = None,
        site_ids: Iterable[object] | None = None,
        geographic: bool = False,
        links: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Straight lines between (x, y) points or, if `geographic`, kilometres between (lon, lat) points.

        Without `sites`, each point is both client and site. A data frame is read as a table of points.
        """
        if hasattr(clients, "columns"):
            from .._read import read

            return read(clients, sites=sites, links=links, **settings)
        if sites is None:
            client_group = site_group = point_group(
                clients, site_ids if client_ids is None else client_ids, "point", geographic
            )
        else:
            client_group = point_group(clients, client_ids, "client", geographic)
            site_group = point_group(sites, site_ids, "site", geographic)
        return build(point_places(client_group, site_group, geographic, links), settings)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        *,
        weight: str | None = None,
        clients: Iterable[object] | None = None,
        sites: Iterable[object] | None = None,
        links: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Shortest paths from clients to sites in any NetworkX graph. By default every node is both.

        `weight` defaults to the edges' `weight`, `length` or `distance`. `demands` and `costs` may name
        node attributes, and default to `demand` and `cost` where nodes have them.
        """
        places = graph_places(graph, weight, clients, sites, links)
        attributes = {key: settings.get(key, key[:-1]) for key in ("demands", "costs")}
        named = {key: name for key, name in attributes.items() if isinstance(name, str)}
        return build(places, settings | node_amounts(graph, places, named))

    def replace(self, **settings: Any) -> "Problem":
        """A copy with other settings. `None` removes one."""
        return dataclasses.replace(self, **named_settings(settings))

    @property
    def client_ids(self) -> tuple[str, ...]:
        return self._places.clients.ids

    @property
    def site_ids(self) -> tuple[str, ...]:
        return self._places.sites.ids

    @property
    def distances(self) -> Floats:
        """A new client × site matrix."""
        require_memory(8.0 * len(self.client_ids) * len(self.site_ids), "the distance matrix")
        return self._places.service.block(slice(None), np.arange(len(self.site_ids)))

    @property
    def notes(self) -> tuple[str, ...]:
        """How the input was understood, such as which columns were used."""
        return self._places.notes

    def __repr__(self) -> str:
        rules = "".join(f", {key}={value!r}" for key, value in self._rules.items() if key != "kind")
        sizes = f"{len(self.client_ids)} clients, {len(self.site_ids)} sites"
        return f"Problem({self.name!r}, {self.kind}, {sizes}{rules})"

    @property
    def _rules(self) -> dict[str, Any]:
        """The rules that are set, as JSON values."""
        rules = {key: getattr(self, key) for key in RULES}
        rules = {key: list(value) if isinstance(value, tuple) else value for key, value in rules.items()}
        return {key: value for key, value in rules.items() if value not in (None, []) and value is not False}

    @property
    def _sign(self) -> int:
        """The factor that turns the objective into a value to minimise."""
        return -1 if self.kind == "obnoxious" else 1

    @property
    def _root(self) -> int | None:
        if self.root is None:
            return None if self.r is None else 0
        return None if self.root == "any" else self._places.sites.index[self.root]

    @property
    def _fixed(self) -> Indices:
        """The sites that every plan opens, the root among them."""
        root = [] if self._root is None else [self._root]
        return np.unique(np.array([*root, *self._places.find_sites(self.open, "open site")], dtype=np.int64))

    @property
    def _prices(self) -> Floats:
        """Opening costs as charged."""
        prices = self.costs.copy()
        if self._root is not None and not self.charge_root:
            prices[self._root] = 0
        return prices

    @property
    def _alpha(self) -> float:
        """The weight of opening costs in the objective. In covering, a budget takes their place."""
        if self.alpha is not None:
            return self.alpha
        return float(self.kind == "median" or (self.kind == "cover" and self.budget is None))

    @property
    def _reach(self) -> float:
        """The farthest that a site serves or covers."""
        limits = self.max_distance, self.cover_radius if self.kind == "cover" else None
        return min((limit for limit in limits if limit is not None), default=np.finfo(float).max)

    def __post_init__(self) -> None:
        places = self._places
        cleaned = {
            "demands": as_amounts(1 if self.demands is None else self.demands, self.client_ids, "demand"),
            "costs": as_amounts(0 if self.costs is None else self.costs, self.site_ids, "cost"),
            "p": _count(self.p),
            "r": _amount(self.r, "r", places.links, unlimited=True),
            "root": None if self.root is None else str(self.root),
            "charge_root": bool(self.charge_root),
            "cover_radius": _amount(self.cover_radius, "the cover radius", places.service),
            "max_distance": _amount(self.max_distance, "the maximum distance", places.service, unlimited=True),
            "alpha": _amount(self.alpha, "alpha"),
            "budget": _amount(self.budget, "the budget", unlimited=True),
            "open": id_list(self.open),
            "closed": id_list(self.closed),
        }
        for key, value in cleaned.items():
            object.__setattr__(self, key, value)
        _check_kind(self)
        _check_sites(self)


def build(places: Places, settings: dict[str, Any]) -> Problem:
    return Problem(_places=places, **named_settings(settings))


def named_settings(settings: dict[str, Any]) -> dict[str, Any]:
    settings = {"kind" if key == "problem" else key: value for key, value in settings.items()}
    known = ("demands", "costs", "name", *RULES)
    for key in settings.keys() - known:
        raise InputError(f"there is no setting {quoted(key)}; {suggestion(key, known, len(known))}")
    return settings


def _count(value: Any) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or value < 1 or value % 1 != 0:
        raise InputError(f"p is {value!r}; give a whole number, 1 or more")
    return int(float(value))


def _amount(value: Any, what: str, scale: Distances | None = None, unlimited: bool = False) -> float | None:
    """A number from 0 up. A length on the given scale may be text with a unit."""
    if value is None:
        return None
    digits, factor = value, 1.0
    if isinstance(value, str) and scale is not None and (unit := re.search(r"(km|mi|m|ft)\s*$", value.lower())):
        if not scale.kilometres:
            raise InputError(
                f"{what} is {quoted(value)}, but only distances from latitude and longitude have a known unit; "
                "give a bare number in the unit of your data"
            )
        digits, factor = value[: unit.start()], _KILOMETRES_IN[unit[1]]
    try:
        amount = float(digits) * factor
    except (TypeError, ValueError, OverflowError):
        amount = np.nan
    if not (0 <= amount <= LARGEST or (unlimited and amount == np.inf)):
        raise InputError(f"{what} is {quoted(value)}; give a number, 0 or more")
    return min(amount, LARGEST)


def id_list(names: Any) -> tuple[str, ...]:
    if names is None or isinstance(names, str | numbers.Integral):
        return () if names is None else (str(names),)
    return tuple(dict.fromkeys(str(name) for name in names))


def _check_kind(problem: Problem) -> None:
    if problem.kind not in KINDS:
        raise InputError(f"there is no problem {quoted(problem.kind)}; {suggestion(str(problem.kind), KINDS)}")
    if problem.kind == "cover" and problem.cover_radius is None:
        raise InputError("the cover problem needs a cover radius; give --cover-radius")
    if problem.kind == "obnoxious":
        if problem.r is not None:
            raise InputError("the obnoxious problem has no links; leave out -r, or give -r none if the file has one")
        for key in ("budget", "alpha", "max_distance"):
            if getattr(problem, key) is not None:
                raise InputError(f"the obnoxious problem takes no --{key.replace('_', '-')}; leave it out")
        if problem.p is None:
            raise InputError("the obnoxious problem needs the number of sites to open; give -p")
    if problem.r is not None and problem._places.links is None:
        raise InputError("r needs the distances between sites, which this input lacks; give --links or coordinates")
    if problem.root == "any" and problem.r is None:
        raise InputError("root 'any' asks for one network, which needs a link radius; give -r")


def _check_sites(problem: Problem) -> None:
    places = problem._places
    places.find_sites([] if problem.root in (None, "any") else [str(problem.root)], "the root")
    closed, fixed = places.find_sites(problem.closed, "closed site"), problem._fixed
    for site in np.intersect1d(closed, fixed)[:1]:
        role, remedy = ("the root", "choose another --root") if site == problem._root else ("open", "choose one")
        raise InputError(f"site {quoted(problem.site_ids[site])} is both {role} and closed; {remedy}")
    available = len(problem.site_ids) - len(closed)
    if not available:
        raise InputError("every site is closed; leave at least one")
    if problem.p is not None and problem.p > available:
        sites = f"{available} sites{' that are not closed' if len(closed) else ''}"
        raise InputError(f"p is {problem.p}, but there are only {sites}; lower p")
    if problem.p is not None and problem.p < len(fixed):
        raise InputError(f"p is {problem.p}, but {len(fixed)} sites must be open, counting any root; raise p")
