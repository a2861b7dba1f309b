"""What a solve returns, and its JSON form."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Floats

from .. import providers
from ..errors import InputError
from ..geometry.units import UNITS, Unit
from ..kinds import USUAL_KIND, find_kind
from ..kinds.kind import Kind
from ..problem import Problem, places_of
from .access import Access, Breakdown, Change, GroupService, access_of, service_before, service_by_group, trips_of
from .exposure import Neighbour
from .failures import Failure, failures_of
from .features import Feature, feature_frame, plan_features
from .scene import Scene, make_scene

FORMAT_VERSION = 1
MOST_FAILURES = 1000  # the failures of more sites than this would take many seconds to work out
GIVEN = "given plan"  # the method of a result that `check` made
NO_CERTIFICATE = "no certificate was written"  # how the warning begins that a solve gives then


class Progress(NamedTuple):
    """The best objective and bound at some moment."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The difference between the objective and the bound, as a fraction of the objective."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == 0:
            return 0.0 if self.bound == 0 else None
        return abs(self.objective - self.bound) / self.objective


class SiteLoad(NamedTuple):
    """Statistics of the clients that one open site serves or covers. The mean distance is weighted by demand."""

    site: str
    clients: int
    load: float
    mean_distance: float | None
    worst_distance: float | None


class Coverage(NamedTuple):
    covered_demand: float
    total_demand: float
    share_by_weight: float
    share_by_count: float
    uncovered: tuple[str, ...]


class Alternative(NamedTuple):
    """One of the next-best plans."""

    sites: tuple[str, ...]
    objective: float
    loss: float  # how much worse the objective is than that of the result's own plan
    proved: bool  # whether it is proved to be the next best


class BuildStep(NamedTuple):
    """The state after one more site is built, and the best plan that was found with the same number of sites."""

    site: str
    objective: float | None  # None if the sites so far cannot serve every client that they must
    mean_distance: float | None
    worst_distance: float | None
    share_served: float | None
    best: float | None = None  # the objective of that plan
    best_share: float | None = None  # the share of the demand that it covers
    proved: bool = False  # whether it is proved to be the best


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """A checked plan, and what is proved about it.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown".
        objective: The plan's value, recomputed by the check.
        bound: A value that no plan can beat, if the method gives one.
        gap: The difference between the objective and the bound, as a fraction of the objective.
        sites: The open sites' ids.
        method: The method that ran. For "auto", this is the method that it chose.
        seed: The random seed of the heuristics.
        seconds: The time of the solve, without reading the input or compiling. It is wall-clock time, unless the
            clock is "cpu".
        cpu_seconds: The processor time of the solve, with its threads and child processes. It is None if other solves
            ran in the same process meanwhile.
        seconds_to_best: The time at which the plan was found.
        iterations: The number of iterations of a heuristic, not counting those of a warm start.
        interrupted: Whether Ctrl-C stopped the run.
        message: Why there is no plan.
        warnings: Warnings about the input or the run.
        name: The problem's name.
        settings: The rules that were set.
        loads: For each open site, its number of clients, its load, and its clients' mean and worst distance.
        links: A spanning tree of the open sites, as (parent, child) pairs that start from the root. With several
            roots there is a tree for each.
        hops: For each open site, the fewest links to a root. With the root "any", they count from the first open site.
        relays: The sites whose loss would cut the network.
        coverage: In a covering problem, the covered demand and the uncovered clients.
        history: The objective and the bound over time.
        assignments: Each client's site, or None if it is uncovered.
        capacities: The capacity of each open site, if the problem has capacities.
        full: The open sites whose remaining capacity is too small for any other client.
        statistics: The solver's statistics, by name. A formulation has `variables`, `constraints`, `nodes`,
            `root_bound` and `start_objective`, each None where it is not known.
        options: The method's parameters, with their defaults.
        solver_options: The options that were passed to the MIP solver.
        limits: The time limit and the workers, and the iterations, target, gap and clock if they were set.
        warm_start: Where the first plan came from: a method, "plan" if it was given, or "none".
        versions: The versions of mpif, Python and the libraries that made the result.
        processor: The name of the processor that made the result.
        unit: The unit of the clients' distances, such as "km" or "s". It is empty if the unit is unknown.
        change: If some sites already stand: the `existing` and the `added` sites, and the mean distance, the worst
            distance and the share served `before` and `after`.
        service: With `within` or `group_by`, how well all the clients are served, and then each group.
        service_before: The same with the existing sites alone, if the plan adds to them.
        failures: For a plan with links or a cover, what the loss of each open `site` does. Very large plans have none.
        build_order: If it was asked for, each new `site` in the order in which to build it, with the `objective` after.
        demand_hash: A hash of the demands, by which `check` tells whether the plan was made for other ones.
        alternatives: The next-best plans, if they were asked for.
        neighbours: In the obnoxious problem, for each open `site`, the nearest `client` with demand and its `distance`.
        problem: The problem that was solved. It is not saved in files.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    sites: tuple[str, ...] = ()
    method: str = ""
    seed: int = 0
    seconds: float = 0.0
    cpu_seconds: float | None = None
    seconds_to_best: float | None = None
    iterations: int = 0
    interrupted: bool = False
    message: str = ""
    warnings: tuple[str, ...] = ()
    name: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    loads: tuple[SiteLoad, ...] = ()
    links: tuple[tuple[str, str], ...] = ()
    hops: Mapping[str, int] = field(default_factory=dict)
    relays: tuple[str, ...] = ()
    coverage: Coverage | None = None
    history: tuple[Progress, ...] = ()
    assignments: Mapping[str, str | None] = field(default_factory=dict)
    capacities: Mapping[str, float] = field(default_factory=dict)
    full: tuple[str, ...] = ()
    statistics: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    limits: Mapping[str, Any] = field(default_factory=dict)
    warm_start: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)
    processor: str = ""
    unit: str = ""
    change: Change | None = None
    service: tuple[GroupService, ...] = ()
    service_before: tuple[GroupService, ...] = ()
    failures: tuple[Failure, ...] = ()
    build_order: tuple[BuildStep, ...] = ()
    demand_hash: str = ""
    alternatives: tuple[Alternative, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    problem: Problem | None = field(default=None, compare=False)  # not stored in files

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `--json` prints and `mpif.load_result` reads."""
        stored = {each.name: _plain(getattr(self, each.name)) for each in dataclasses.fields(self) if each.compare}
        return {"format_version": FORMAT_VERSION} | stored

    def to_json(self) -> str:
        """Return `to_dict()` as JSON text, with one line for each key."""
        return dump_json(self.to_dict())

    def to_geodataframe(self, kind: str | None = None) -> Any:
        """Return the plan as GIS features, in the input's CRS. This needs the extra `geo`.

        Args:
            kind: "site", "client", "assignment" or "link". The default is all four, with a column `kind`.

        Returns:
            A GeoPandas frame with the properties of the GeoJSON output.

        Example:
            >>> sites = mpif.solve(mpif.read("example:wildfire", p=3)).to_geodataframe("site")
            >>> int(sites["open"].sum()), sites.crs.to_epsg()
            (3, 4326)
        """
        return feature_frame(features_of(self), kind, places_of(problem_of(self)).crs)

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}, {len(self.sites)} sites"
        return f"Result({self.status}, {figures}, method={self.method!r}, seconds={self.seconds:.3g})"

    def _repr_html_(self) -> str:
        return providers.as_html(self)


def hops_in(sites: Iterable[str], links: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Return each site's depth in the trees of a result, whose links come parents first."""
    hops = dict.fromkeys(sites, 0)
    for parent, child in links:
        hops[child] = hops[parent] + 1
    return hops


def problem_of(result: Result) -> Problem:
    if result.problem is None:
        raise InputError("a result read from a file has no places; use dataclasses.replace(result, problem=problem)")
    return result.problem


def scene_of(result: Result) -> Scene:
    """Return the result's scene. It is built once, because finding every client's site can take seconds."""
    if "_scene" not in (fields := vars(result)):
        fields["_scene"] = make_scene(problem_of(result), result.sites, result.links, result.relays, result.assignments)
    return fields["_scene"]


def unit_of(result: Result) -> Unit | None:
    return UNITS.get(result.unit)


def access_in(result: Result) -> Access | None:
    """Return how well the plan serves the clients, or None if the result has no plan or no problem."""
    if result.problem is None or not result.sites:
        return None
    return access_of(result.problem.demands, scene_of(result).service)


def with_service(result: Result, breakdown: Breakdown | None) -> Result:
    if breakdown is None or not result.sites:
        return result
    problem, service = problem_of(result), scene_of(result).service
    fields = {"service": service_by_group(problem, service, trips_of(problem, service), breakdown)}
    if result.change and result.change.added:
        before = service_before(problem)
        fields["service_before"] = service_by_group(problem, before, before.distance, breakdown)
    return _extended(result, **fields)


def with_failures(result: Result, most_pairs: float) -> Result:
    """Add the failures, unless the plan's sites times its clients are over this limit."""
    if result.failures or not result.sites or kind_of(result).repels or len(result.sites) > MOST_FAILURES:
        return result
    problem = problem_of(result)
    if len(result.sites) * len(problem.client_ids) > most_pairs:
        return result
    sites = np.sort(places_of(problem).find_sites(result.sites, "site"))
    return _extended(result, failures=failures_of(problem, sites, scene_of(result).service))


def _extended(result: Result, **fields: Any) -> Result:
    """Return a copy with more fields, which shares the result's scene."""
    vars(extended := dataclasses.replace(result, **fields))["_scene"] = scene_of(result)
    return extended


def hash_of(demands: Floats) -> str:
    return hashlib.sha256((demands + 0.0).astype("<f8").tobytes()).hexdigest()[:12]


def features_of(result: Result) -> Iterator[Feature]:
    return plan_features(scene_of(result), site_facts(result))


def site_facts(result: Result) -> dict[str, dict[str, Any]]:
    facts, full = {load.site: load._asdict() for load in result.loads}, set(result.full)
    for site, capacity in result.capacities.items():
        own = facts[site]
        facts[site] = (
            {key: own[key] for key in SiteLoad._fields[:3]} | {"capacity": capacity, "full": site in full} | own
        )
    for site, client, distance in result.neighbours:
        facts[site] |= {"nearest_client": client, "nearest_distance": distance}
    if result.change is not None:
        existing = set(result.change.existing)
        facts = {site: own | {"existing": site in existing} for site, own in facts.items()}
    return {site: own | {"hops": result.hops[site]} if site in result.hops else own for site, own in facts.items()}


def kind_of(result: Result) -> Kind:
    return find_kind(result.settings.get("kind", USUAL_KIND), result.coverage is not None)


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {key: _plain(item) for key, item in value._asdict().items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return dict(value) if isinstance(value, Mapping) else value


def dump_json(document: Mapping[str, Any]) -> str:
    """Return JSON text with one line for each key, so that long lists do not push the main figures out of view."""
    lines = [f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"
