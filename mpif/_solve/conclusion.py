"""Check the best plan of a finished run, and build its `Result`."""

import copy
import math
from typing import Any

import numpy as np

from mpif_base.arrays import Flags, Indices
from mpif_base.instance import Capacities

from .._core.check import (
    Verdict,
    as_assignment,
    as_names,
    link_graph,
    nearest_open,
    service_of,
    verify,
    with_roots_joined,
)
from .._core.errors import VerificationError, number
from .._core.problem import Problem, places_of, rules_of
from .._core.results.access import Breakdown, change_of
from .._core.results.exposure import neighbours_of
from .._core.results.failures import doubt_of_hops
from .._core.results.result import (
    GIVEN,
    Coverage,
    Progress,
    Result,
    SiteLoad,
    hash_of,
    hops_in,
    problem_of,
    with_failures,
    with_service,
)
from .._core.system.provenance import processor, versions
from .._core.tolerance import allowed
from .._presolve.candidates import describe_conflict
from .._read.plans import ClaimedPlan
from .._runtime.scoreboard import Run
from .._runtime.stopwatch import Times

MOST_QUICK_PAIRS = 5e6  # of open sites and clients, for which the failures take about a second
CROWDED = "other solves ran in this process, and their processor time was counted too; give each solve its own process"


def limits_of(run: Run, workers: int = 1, iterations: int | None = None) -> dict[str, Any]:
    """Return the run's limits in the form in which a result records them."""
    target = None if run.target is None else float(run.target)
    optional: dict[str, Any] = {"iterations": iterations, "target": target, "gap": run.gap or None}
    optional["clock"] = "cpu" if run.stopwatch.clock == "cpu" else None
    given = {name: value for name, value in optional.items() if value is not None}
    return {"time_limit": float(run.time_limit), "workers": workers} | given


def as_recorded(option: Any) -> Any:
    """Return the option in a form that JSON can hold. A user's function may take any object as an option."""
    plain = isinstance(option, str | int | None) or (isinstance(option, float) and math.isfinite(option))
    return option if plain else repr(option)[:200]


def make_result(problem: Problem, run: Run, times: Times | None = None, **fields: Any) -> Result:
    """Return the result of a run. `times` are those at which it ended, if that was earlier than now."""
    facts: dict[str, Any] = {"iterations": run.iterations, "interrupted": run.interrupted, "processor": processor()}
    statistics, (wall, cpu) = dict(run.statistics), times or run.stopwatch.times()
    facts |= {"seconds": wall, "cpu_seconds": None if run.stopwatch.crowded else cpu}
    if run.stopwatch.clock == "cpu":
        facts["seconds"], statistics["wall_seconds"] = cpu, wall
        run.warnings += [CROWDED] * run.stopwatch.crowded
    prover = statistics.pop("proved_by", None) or run.working or "presolve"
    statistics |= {"proved_by": prover} if fields["status"] in ("optimal", "infeasible") else {}
    facts |= {"statistics": statistics, "versions": versions()}
    fields["warnings"] = (*problem.warnings, *run.warnings, *fields.get("warnings", ()))
    if fields["status"] == "infeasible" and places_of(problem).dead_ends:
        fields["message"] += f"; {places_of(problem).dead_ends}"
    return _result_for(problem, **facts | fields)


def _result_for(problem: Problem, **fields: Any) -> Result:
    settings, unit = copy.deepcopy(rules_of(problem).stated), places_of(problem).unit
    return Result(**fields, name=problem.name, settings=settings, unit=unit.name if unit else "", problem=problem)


def result_of_plan(problem: Problem, plan: ClaimedPlan, verdict: Verdict) -> Result:
    """Return the result for a plan that was made elsewhere, and to which the check has given a value."""
    sites, assignment = np.unique(places_of(problem).find_sites(plan.sites, "site")), None
    given, has_capacities = verdict.assignments or plan.assignments, rules_of(problem).capacities is not None
    if given and (has_capacities or verify(problem, plan.sites).objective != verdict.objective):
        assignment = as_assignment(problem, given)
    fields: dict[str, Any] = {
        "status": "feasible" if verdict.feasible else "unknown",
        "objective": verdict.objective,
        "method": GIVEN,
        "versions": versions(),
    }
    fields |= {"sites": tuple(problem.site_ids[site] for site in sites)} | describe(problem, sites, assignment)
    return _result_for(problem, **fields | {"warnings": (*problem.warnings, *fields["warnings"])})


def with_analyses(result: Result, breakdown: Breakdown | None) -> Result:
    """Add the service that was asked for, and the failures if they can cut clients off and are quick to find."""
    if (result.hops or result.coverage) and not places_of(problem_of(result)).service.is_slow:
        result = with_failures(result, MOST_QUICK_PAIRS)
    return with_service(result, breakdown)


def conclude(problem: Problem, run: Run, message: str = "", advice: str = "allow more time", **labels: Any) -> Result:
    """Check the run's best plan, and return the result with its status and bound. `advice` is for a run with none."""
    (_, claimed, bound), times = run.now(), run.stopwatch.times()
    if run.sites is None:
        if run.bound == math.inf:
            return make_result(
                problem, run, status="infeasible", message=message or describe_conflict(problem), **labels
            )
        message = message or run.statistics.get("fault") or ""
        message = message or f"no plan was found; {advice}"
        message = "interrupted before any plan was found" if run.interrupted else message
        return make_result(problem, run, status="unknown", bound=bound, message=message, **labels)

    sites = np.sort(run.sites)
    names = tuple(problem.site_ids[site] for site in sites)
    assignments = None if run.assignment is None else as_names(problem, run.assignment)
    verdict = verify(problem, names, None if run.overestimates else claimed, assignments)
    if verdict.objective is None or not verdict.feasible:
        raise VerificationError(f"{labels['method']} returned a plan that fails the check: {verdict.violations[0]}")
    objective = verdict.objective
    if claimed is not None and run.sign > 0 and objective > claimed * (1 + 1e-6):
        raise VerificationError(f"{labels['method']} claims {number(claimed)} for a plan of {number(objective)}")
    excess = (run.bound - run.sign * objective) / (objective or 1)
    if excess > 1e-6:
        claim = f"the bound {number(run.sign * run.bound)}, but a plan has {number(objective)}"
        raise VerificationError(f"{labels['method']} claims {claim}")
    proved = excess >= (-1e-12 if objective else 0)
    end = Progress(getattr(times, run.stopwatch.clock), objective, objective if proved else bound)
    return make_result(
        problem,
        run,
        times,
        status="optimal" if proved else "feasible",
        objective=objective,
        bound=end.bound,
        gap=end.gap,
        sites=names,
        message=message,
        seconds_to_best=run.seconds_to_best,
        history=(*run.history, end),
        **describe(problem, sites, run.assignment) | labels,
    )


def describe(problem: Problem, sites: Indices, assignment: Indices | None) -> dict[str, Any]:
    """Return the fields of a `Result` that are computed from its plan."""
    rules = rules_of(problem)
    ids, demands = problem.site_ids, problem.demands
    nearest, distance, served = service = service_of(problem, sites, assignment)
    loads, weights = [], demands if rules.capacities is None else rules.capacities.load
    by_site = np.flatnonzero(served)[nearest[served].argsort(kind="stable")]
    for site, mine in zip(sites.tolist(), np.split(by_site, np.searchsorted(nearest[by_site], sites[1:]))):
        load, demand, trips = float(weights[mine].sum()), demands[mine].sum(), distance[mine]
        if not len(trips):
            loads.append(SiteLoad(ids[site], 0, load, None, None))
            continue
        mean = (trips * demands[mine]).sum() / demand if demand else trips.mean()
        loads.append(SiteLoad(ids[site], len(trips), load, float(mean), float(trips.max())))
    names = [ids[site] if reached else None for site, reached in zip(nearest.tolist(), served.tolist())]
    fields: dict[str, Any] = {"loads": tuple(loads), "assignments": dict(zip(problem.client_ids, names))}
    fields |= {"change": change_of(problem, sites, service), "demand_hash": hash_of(demands)}
    fields["warnings"] = warnings = doubt_of_hops(problem, sites)
    if rules.kind.repels and not rules.kind.spreads:
        fields["neighbours"] = neighbours_of(problem, sites)

    if rules.capacities is not None:
        fields["capacities"] = {ids[site]: float(rules.capacities.capacity[site]) for site in sites.tolist()}
        fields["full"] = tuple(
            ids[site]
            for site, load in zip(sites.tolist(), loads)
            if _is_full(rules.capacities, site, load.load, served & (nearest == site))
        )
    if rules.kind.covers:
        covered, total = float(demands[served].sum()), float(demands.sum())
        uncovered = tuple(problem.client_ids[client] for client in np.flatnonzero(~served))
        fields["coverage"] = Coverage(
            covered, total, covered / total if total else 1.0, float(served.mean()), uncovered
        )
        if not served.any() and _nobody_can_be_covered(problem):
            warnings.append(f"no site covers anyone within {rules.reach_in_words}; check the radius's unit")
        elif not (served.any() or rules.kind.repels):
            warnings.append("this plan covers nobody; check alpha, the budget and r")
    if problem.r is not None:
        fields |= _network(problem, sites)
    return fields


def _network(problem: Problem, sites: Indices) -> dict[str, Any]:
    import networkx as nx

    graph, ids = link_graph(problem, sites), problem.site_ids
    roots = [root for root in rules_of(problem).roots.tolist() if root in graph]
    relays = sorted(set(nx.articulation_points(with_roots_joined(problem, graph))) - set(roots))
    graph.add_edges_from((-1, root) for root in roots or [int(sites[0])])  # one search then starts from all the roots
    links = tuple((ids[parent], ids[child]) for parent, child in nx.bfs_edges(graph, -1) if parent >= 0)
    hops = hops_in((ids[site] for site in sites), links)
    return {"links": links, "hops": hops, "relays": tuple(ids[site] for site in relays)}


def _is_full(capacities: Capacities, site: int, load: float, own: Flags) -> bool:
    lightest = capacities.load.min(where=~own & (capacities.load > 0), initial=np.inf)
    spare = allowed(capacities.capacity[site], False) - load
    return bool(spare < lightest if lightest < np.inf else spare <= 1e-9 * load)


def _nobody_can_be_covered(problem: Problem) -> bool:
    _, distance = nearest_open(problem, np.arange(len(problem.site_ids)))
    return bool(distance.min() > rules_of(problem).reach)
