"""A facility location problem: the clients and sites, and the rules that a plan must satisfy."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mpif_base.arrays import Floats

from . import providers
from .arrays import Arrays, make_arrays
from .doubts import doubts_of_costs
from .geometry.coordinates import WGS84
from .geometry.graphs import graph_places
from .geometry.links import with_links
from .geometry.places import Places, given_points, matrix_places, rounded, with_unit
from .geometry.speeds import as_speed, at_speed
from .kinds import USUAL_KIND, find_kind
from .labels import Doubts, doubt_of_spelling
from .rules import applicable_rules
from .rules.capacities import note_on_capacities
from .rules.linear.constraints import Constraint
from .rules.site_radii import WithinRadii, note_on_radii
from .settings import CLIENT_LIMITS, Settings, in_brief, named_settings
from .settled import Rules, settle_rules
from .site_rows import site_rows
from .system.memory import require_memory
from .terrain.ground import Ground, Interpretation
from .terrain.view import doubt_of_heights, in_sight
from .validation import validated_fields


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """An immutable, validated problem. Make one with `mpif.read` or a `from_` method.

    Those functions and `replace` take the settings below as keywords. The settings are also attributes of the problem.

    Attributes:
        kind: "median" (the default), "cover", "set-cover", "center", "obnoxious" or "dispersion". The keyword
            `problem` is an alias.
        p: Open exactly this many sites, counting the root. Without it, costs or the budget decide.
        r: The link radius: the greatest length of a link. Like the other lengths it may have a unit, as in "5km", if
            the unit of the data is known.
        root: The id of the site that all open sites must reach, or "any". With `r`, the default is the first site.
            Given several ids, each open site must reach one of them.
        max_hops: The most links by which an open site may reach a root.
        charge_root: Whether the root's opening cost counts.
        cover_radius: The greatest distance at which a site covers a client.
        cover_radii: A cover radius for each site, in the same forms as `costs`. A site with None or NaN, or one that a
            mapping leaves out, takes `cover_radius`.
        cover_times: For "cover" and "set-cover", how many open sites must cover a client for it to count as covered.
        alpha: The weight of opening costs in the objective. The default is 1, but 0 for "cover" with a budget.
        budget: The upper limit on the total opening cost.
        max_distance: The greatest distance at which a site can serve a client.
        open: The ids of the sites that must be open, or a boolean for each site.
        closed: The sites that must stay closed, in the same form as `open`.
        min_spacing: The least distance between two open sites, unless both must be open.
        set_back: The least distance from a client with demand to an open site, unless that site must be open.
        quota: Limits on the open sites for each value in a column of the sites, such as "district=1..3", or a list.
        constraints: A list of `Constraint`, or the path or data frame of a table of them.
        unit: The unit of given distances, if their source does not state one: "s", "min", "h", "m", "km", "mi" or "ft".
        speed: A speed such as "40km/h", which turns the lengths of the clients' trips into minutes.
        walk: For `mpif.read` with roads, the speed from a place to its road.
        round: "down" or "nearest" rounds every distance.
        cover_share: For "set-cover", the share of the demand that must be covered, such as 0.95 or "95%".
        survivable: Whether the network must stay connected after the loss of any one open site other than the root.
        demands: One number for all clients, one for each, or a mapping or pandas Series by id. The default is 1.
        costs: The sites' opening costs, in the same forms as `demands`. The default is 0.
        cost: One opening cost for every site. It overrides `costs`.
        capacitated: Whether to limit each site's load to its value in the input's column `capacity`.
        capacity: One capacity for every site. It implies `capacitated`.
        capacities: A capacity for each site, in the same forms as `costs`. It implies `capacitated`.
        loads: How much capacity each client uses. The default is the input's column `load`, or else the demand.
        terrain: An elevation file, or several, for `mpif.read` and `from_points`. Links and coverage then need a
            clear line of sight.
        mast_height: The height of a site's mast above the ground. The default is 10 m.
        client_height: The height of a client above the ground. The default is 2 m.
        frequency: The radio frequency, such as "155MHz". With it, 60% of the first Fresnel zone must be clear too.
        missing_terrain: "sea" treats missing cells and absent tiles as water at 0 m.
        terrain_unit: The unit of the elevations, such as "ft", for files that do not state it.
        below_sea_level: Whether ground below 0 m is "sea" or "land". By default it is land where places lie on it.
        name: The problem's name in results.
    """

    _places: Places  # before any rounding
    _doubts: Mapping[str, str] = field(default_factory=dict)
    demands: Floats = field(default_factory=lambda: np.array(1.0))
    costs: Floats = field(default_factory=lambda: np.array(0.0))
    name: str = "problem"
    kind: str = USUAL_KIND
    p: int | None = None
    r: float | None = None
    root: str | tuple[str, ...] | None = None
    charge_root: bool = False
    cover_radius: float | None = None
    alpha: float | None = None
    budget: float | None = None
    max_distance: float | None = None
    open: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    round: str | None = None
    cover_share: float | None = None
    survivable: bool = False
    capacitated: bool = False
    capacity: float | None = None
    capacities: Floats | None = None
    loads: Floats | None = None
    terrain: Ground | None = None
    mast_height: float | None = None
    client_height: float | None = None
    frequency: float | None = None
    missing_terrain: str | None = None
    terrain_unit: str | None = None
    below_sea_level: str | None = None
    cost: float | None = None
    max_hops: int | None = None
    cover_times: int | None = None
    cover_radii: Floats | None = None
    unit: str | None = None
    min_spacing: float | None = None
    set_back: float | None = None
    quota: tuple[str, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    speed: float | None = None
    walk: float | None = None
    _own_costs: Floats | None = None  # the original costs, while `cost` overrides them
    _raised: float = 0.0  # extra height of every mast, in metres
    _file: Path | None = None  # the input file, which is needed only to pass it to a user's program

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
            distances: A row for each client and a column for each site. `inf` means that the site is unreachable.
            client_ids: The clients' ids. The default is a data frame's index, or else numbers from 0.
            site_ids: The sites' ids. The default is a data frame's columns, or else numbers from 0.
            links: The distances between sites. `r` needs them, unless the sites are clients too.
            **settings: The rules, demands and costs. `Problem` lists them.

        Returns:
            The problem.

        Example:
            >>> mpif.Problem.from_matrix([[1, 4], [3, 2], [5, 1]], site_ids=["a", "b"], p=1)
            Problem('problem', median, 3 clients, 2 sites, p=1)
        """
        return build(with_links(matrix_places(distances, client_ids, site_ids), links), settings)

    @classmethod
    def from_points(
        cls,
        clients: ArrayLike,
        sites: ArrayLike | None = None,
        *,
        client_ids: Iterable[object] | None = None,
        site_ids: Iterable[object] | None = None,
        geographic: bool = False,
        crs: str | int | None = None,
        links: ArrayLike | None = None,
        **settings: Unpack[Settings],
    ) -> "Problem":
        """Make a problem from coordinates, with Euclidean or great-circle distances.

        Args:
            clients: An (x, y) pair for each client. A data frame is read as a table of places, as by `mpif.read`.
            sites: The sites, in the same form. Without them, each point is both a client and a site.
            client_ids: The clients' ids. The default is numbers from 0.
            site_ids: The sites' ids. The default is numbers from 0.
            geographic: Whether the pairs are (longitude, latitude). Distances are then in kilometres.
            crs: The coordinate reference system, such as "EPSG:32632", or "none" for a plane with no known unit.
            links: The distances between sites, or the pairs of ids that can link.
            **settings: The rules, demands and costs. `Problem` lists them.

        Returns:
            The problem.

        Example:
            >>> mpif.Problem.from_points([(0, 0), (3, 4)]).distances.tolist()
            [[0.0, 5.0], [5.0, 0.0]]
        """
        if hasattr(clients, "columns"):
            return providers.read(clients, sites=sites, links=links, crs=WGS84 if geographic else crs, **settings)
        places = with_links(given_points(clients, sites, client_ids, site_ids, geographic, crs), links)
        return (build if settings.get("terrain") is None else providers.read_terrain_and_build)(places, settings)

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
            graph: Any NetworkX graph. If edges are parallel, the shortest one is used.
            weight: The edge attribute that holds lengths: by default `weight`, `length` or `distance`.
            clients: The nodes that are clients: by default all.
            sites: The nodes that are sites: by default all.
            links: The distances between sites, if `r` is not to be measured along the network.
            **settings: The rules, demands and costs. `Problem` lists them. `demands` and `costs` may name node
                attributes, and default to `demand` and `cost` where nodes have them.

        Returns:
            The problem.

        Example:
            >>> import networkx
            >>> mpif.solve(mpif.Problem.from_graph(networkx.path_graph(5), p=1)).sites
            ('2',)
        """
        places, given = graph_places(graph, weight, clients, sites, settings)
        return build(with_links(places, links), given)

    def replace(self, **settings: Unpack[Settings]) -> "Problem":
        """Make a copy with other settings.

        Args:
            **settings: The settings to change. `Problem` lists them. The value `None` removes a setting.

        Returns:
            The new problem.

        Example:
            >>> mpif.read("example:wildfire").replace(p=5, r=None)
            Problem('example:wildfire', median, 120 clients, 120 sites, p=5, root='Fire base')
        """
        changes = named_settings(settings)
        if "terrain" in changes and changes["terrain"] is None:
            changes = dict.fromkeys(Interpretation._fields) | changes
        if changes.get("kind", self.kind) != self.kind and find_kind(changes["kind"]).repels:
            changes = {"cover_radius": None} | changes  # it would change the objective, so it must be given again
        if "speed" in changes and (unit := open_places(self).unit):  # a limit of 5 km must not become 5 minutes
            limits = {name: limit for name in CLIENT_LIMITS if (limit := getattr(self, name)) is not None}
            changes = {name: f"{limit!r}{unit.name}" for name, limit in limits.items()} | changes
        doubts = {setting: doubt for setting, doubt in self._doubts.items() if setting not in changes}
        if "costs" in changes:
            changes = {"cost": None, "_own_costs": None} | changes
        elif "cost" in changes and self._own_costs is not None:
            changes |= {"costs": self._own_costs, "_own_costs": None}
        return dataclasses.replace(self, _doubts=doubts, **changes)

    def to_arrays(self) -> Arrays:
        """Return the problem as plain NumPy arrays, for a heuristic of your own.

        Returns:
            New arrays, in which sites and clients are indexed by position. For "median" and "cover", a plan's
            objective is `opening[plan].sum() + costs[:, plan].min(axis=1).sum()`.

        Example:
            >>> arrays = mpif.Problem.from_points([(0, 0), (1, 0), (3, 0)], demands=[1, 1, 5], p=2, r=2).to_arrays()
            >>> arrays.costs[2].tolist(), arrays.linked[0].tolist(), arrays.root
            ([15.0, 10.0, 0.0], [False, True, False], 0)
        """
        limits = self.p, self.r, self.max_hops, site_rows(self)
        return make_arrays(places_of(self), rules_of(self), self.demands, *limits)

    @property
    def client_ids(self) -> tuple[str, ...]:
        return self._places.clients.ids

    @property
    def site_ids(self) -> tuple[str, ...]:
        return self._places.sites.ids

    @property
    def distances(self) -> Floats:
        """The distances as a new matrix, with a row for each client and a column for each site."""
        require_memory(8.0 * len(self.client_ids) * len(self.site_ids), "the distance matrix")
        return open_places(self).service.block(slice(None), np.arange(len(self.site_ids)))

    @property
    def notes(self) -> tuple[str, ...]:
        """How the input was understood, such as which columns were used."""
        radii = note_on_radii(self._places, self, rules_of(self).radii is not None)
        on_links = () if self.r is None else self._places.link_notes
        return (*open_places(self).notes, *on_links, *note_on_capacities(self._places, self), *radii)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Warnings about possible mistakes in the input that could change the answer. Every result repeats them."""
        groups = (
            {"ids": self.site_ids}
            if self.client_ids == self.site_ids
            else {"client ids": self.client_ids, "site ids": self.site_ids}
        )
        spellings = (doubt_of_spelling(ids, what) for what, ids in groups.items())
        heights = doubt_of_heights(self._places, rules_of(self).radio)
        costs = doubts_of_costs(self, rules_of(self))
        return (*self._places.warnings, *filter(None, spellings), *self._doubts.values(), *heights, *costs)

    def __repr__(self) -> str:
        rules = "".join(f", {key}={value!r}" for key, value in in_brief(rules_of(self).stated).items() if key != "kind")
        sizes = f"{len(self.client_ids)} clients, {len(self.site_ids)} sites"
        return f"Problem({self.name!r}, {self.kind}, {sizes}{rules})"

    def __post_init__(self) -> None:
        speeds = {"speed": as_speed(self.speed, "the speed"), "walk": as_speed(self.walk, "the walking speed")}
        places = at_speed(with_unit(self._places, self.unit), **speeds)
        places = rounded(places, None if self.round is None else str(self.round))
        for name, value in (validated_fields(self, places) | speeds | {"_rounded_places": places}).items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "_rules", settle_rules(places, self.costs, self, self._raised))
        for rule in applicable_rules(self):
            rule.validate()


def build(
    places: Places, settings: Mapping[str, Any], doubts: Doubts | None = None, file: Path | None = None
) -> Problem:
    return Problem(_places=places, _doubts=doubts or {}, _file=file, **named_settings(settings))


def places_of(problem: Problem) -> Places:
    """Return the problem's places, with any rounding, lines of sight and sites' own radii applied to the distances.

    This and `rules_of` are internal to mpif. They are functions and not attributes, so that `Problem` shows only its
    public interface.
    """
    fields, rules = vars(problem), rules_of(problem)
    if "_settled_places" not in fields:
        places = fields["_rounded_places"] if rules.radio is None else in_sight(fields["_rounded_places"], rules.radio)
        if rules.radii is not None:
            places = dataclasses.replace(
                places, service=WithinRadii(places.service, rules.radii, places.service.unit_km)
            )
        fields["_settled_places"] = places
    return fields["_settled_places"]


def open_places(problem: Problem) -> Places:
    """Return the problem's places with any rounding, but with no terrain or radius in the way."""
    return vars(problem)["_rounded_places"]


def file_of(problem: Problem) -> Path | None:
    return vars(problem)["_file"]


def rules_of(problem: Problem) -> Rules:
    return vars(problem)["_rules"]
