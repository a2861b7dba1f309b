"""A location problem: places, and the rules that a plan must keep."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .distances import Floats
from .kinds import USUAL_KIND
from .memory import require_memory
from .places import Places, as_amounts, graph_places, matrix_places, node_amounts, point_group, point_places
from .rules import Rules, settle_rules
from .settings import Settings, as_amount, as_count, id_list, named_settings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """An immutable, validated problem. Make one with `mpif.read` or a `from_` method.

    Each of those takes these settings as keywords, and so does `replace`. They are attributes too.

    Attributes:
        kind: "median" (the default), "cover" or "obnoxious". As a keyword it is also spelled `problem`.
        p: Open exactly this many sites, counting the root. Without it, costs or the budget decide.
        r: The longest link. Like the other lengths it may carry a unit, as in "5km", where the data's unit is known.
        root: The id of the site that all must reach, or "any". With `r`, the default is the first site.
        charge_root: Whether the root's opening cost counts.
        cover_radius: How far a site covers.
        alpha: The weight of opening costs: 1, but 0 for "cover" with a budget.
        budget: The most that opening costs may add up to.
        max_distance: How far a site can serve.
        open: The ids of the sites that must be open.
        closed: The ids of the sites that are ruled out.
        demands: One number for all clients, one for each, or a mapping by id. The default is 1.
        costs: Opening costs, given likewise. The default is 0.
        name: What results call the problem.
    """

    _places: Places
    demands: Floats = field(default_factory=lambda: np.array(1.0))
    costs: Floats = field(default_factory=lambda: np.array(0.0))
    name: str = "problem"
    kind: str = USUAL_KIND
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
        **settings: Unpack[Settings],
    ) -> "Problem":
        """Make a problem from the distances between clients and sites.

        Args:
            distances: A row for each client and a column for each site. `inf` means that there is no way.
            client_ids: By default a frame's index, or else numbers from 0.
            site_ids: By default a frame's columns, or else numbers from 0.
            links: The distances between sites. `r` needs them, unless the sites are clients too.
            **settings: The rules and amounts: `Problem` lists them.

        Returns:
            The problem.

        Example:
            >>> mpif.Problem.from_matrix([[1, 4], [3, 2], [5, 1]], site_ids=["a", "b"], p=1)
            Problem('problem', median, 3 clients, 2 sites, p=1)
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
        **settings: Unpack[Settings],
    ) -> "Problem":
        """Make a problem from places, with straight lines or great circles between them.

        Args:
            clients: An (x, y) pair for each. A data frame is read as a table of places, as by `mpif.read`.
            sites: Likewise. Without them, each point is both a client and a site.
            client_ids: By default numbers from 0.
            site_ids: By default numbers from 0.
            geographic: Whether the pairs are (longitude, latitude). Distances are then in kilometres.
            links: The distances between sites, if `r` is not to be measured between their points.
            **settings: The rules and amounts: `Problem` lists them.

        Returns:
            The problem.

        Example:
            >>> mpif.Problem.from_points([(0, 0), (3, 4)]).distances.tolist()
            [[0.0, 5.0], [5.0, 0.0]]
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
        **settings: Unpack[Settings],
    ) -> "Problem":
        """Make a problem from a network, with shortest paths from clients to sites.

        Args:
            graph: Any NetworkX graph. Of parallel edges the shortest counts.
            weight: The edge attribute that holds lengths: by default `weight`, `length` or `distance`.
            clients: The nodes that are clients: by default all.
            sites: The nodes that are sites: by default all.
            links: The distances between sites, if `r` is not to be measured along the network.
            **settings: The rules and amounts: `Problem` lists them. `demands` and `costs` may name node attributes,
                and default to `demand` and `cost` where nodes have them.

        Returns:
            The problem.

        Example:
            >>> import networkx
            >>> mpif.solve(mpif.Problem.from_graph(networkx.path_graph(5), p=1)).sites
            ('2',)
        """
        places = graph_places(graph, weight, clients, sites, links)
        attributes = {"demands": settings.get("demands", "demand"), "costs": settings.get("costs", "cost")}
        named = {key: name for key, name in attributes.items() if isinstance(name, str)}
        return build(places, {**settings, **node_amounts(graph, places, named)})

    def replace(self, **settings: Unpack[Settings]) -> "Problem":
        """Make a copy with other settings.

        Args:
            **settings: Those to change: `Problem` lists them. `None` removes one.

        Returns:
            The new problem.

        Example:
            >>> mpif.read("example:wildfire").replace(p=5, r=None)
            Problem('example:wildfire', median, 120 clients, 120 sites, p=5, root='Fire base')
        """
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
        rules = "".join(f", {key}={value!r}" for key, value in rules_of(self).stated.items() if key != "kind")
        sizes = f"{len(self.client_ids)} clients, {len(self.site_ids)} sites"
        return f"Problem({self.name!r}, {self.kind}, {sizes}{rules})"

    def __post_init__(self) -> None:
        places = self._places
        cleaned = {
            "demands": as_amounts(1 if self.demands is None else self.demands, self.client_ids, "demand"),
            "costs": as_amounts(0 if self.costs is None else self.costs, self.site_ids, "cost"),
            "p": as_count(self.p),
            "r": as_amount(self.r, "r", places.links, unlimited=True),
            "root": None if self.root is None else str(self.root),
            "charge_root": bool(self.charge_root),
            "cover_radius": as_amount(self.cover_radius, "the cover radius", places.service),
            "max_distance": as_amount(self.max_distance, "the maximum distance", places.service, unlimited=True),
            "alpha": as_amount(self.alpha, "alpha"),
            "budget": as_amount(self.budget, "the budget", unlimited=True),
            "open": id_list(self.open),
            "closed": id_list(self.closed),
        }
        for key, value in cleaned.items():
            object.__setattr__(self, key, value)
        object.__setattr__(self, "_rules", settle_rules(places, self.costs, self))


def build(places: Places, settings: Mapping[str, Any]) -> Problem:
    return Problem(_places=places, **named_settings(settings))


def places_of(problem: Problem) -> Places:
    """For the rest of mpif, as is `rules_of`. They are functions so that `Problem` shows users only what is theirs."""
    return vars(problem)["_places"]


def rules_of(problem: Problem) -> Rules:
    return vars(problem)["_rules"]
