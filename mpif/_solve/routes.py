"""The table of routes, which says which algorithm takes which problem.

A route is an algorithm, together with the method, kinds of problem, rules and sizes that it serves. Each route lists
the rules that it supports, so a new rule is refused until some route lists it. All the site rules that make rows count
as one rule. The first route that fits is taken. Subproblems, such as the decision problems of a bisection, are routed
through this table too.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mpif_base.heuristic import Heuristic
from mpif_heuristics.network import ils, lns, vns
from mpif_heuristics.obnoxious import bvns, igv, memetic

from .._core import rules
from .._core.problem import Problem, rules_of
from .._presolve.arrays import has_more_entries
from .._runtime import policy
from .._runtime.job import Job
from .._runtime.scoreboard import InnerRun
from .._strategies import capacitated, capacitated_proof, set_cover
from .._strategies.backup import prove_backup
from .._strategies.bisection.descent import search_by_bisection
from .._strategies.bisection.proof import prove_by_bisection
from .._strategies.center import solve_center
from .._strategies.formulations import run_formulation
from .._strategies.heuristics import in_problems_numbers, new_lns, run_each, run_pvns, run_whole
from .._strategies.large import coarse_bound
from .._strategies.large.core_problem import prove_on_core
from .._strategies.large.lns import new_regional_lns
from .._strategies.large.max_cover import MaxCoverSearch
from .._strategies.large.relocation import RelocationSearch, suits_relocation
from .._strategies.obnoxious import prove_obnoxious
from .._strategies.portfolio import prove_whole
from .._strategies.share import prove_share
from .._verify.model import RULES as CERTIFIED_RULES

_log = logging.getLogger("mpif.solve")


class Route(NamedTuple):
    name: str
    method: str  # the route "mip" also serves the methods of `_FALLING_BACK_ON_MIP`
    kinds: tuple[str, ...]
    rules: set[type]  # the rules that the route supports
    kernels: tuple[str, ...]  # the keys of `kernels.KERNELS` needed from the start; `Job.prepare` loads any others
    run: Callable[[Job], None]
    fits: Callable[[Job], bool] = lambda job: True  # whether it takes a problem of this size
    heuristic: Callable[[Job, int], Heuristic] | None = None  # makes a search that the caller runs step by step


def _is_small_or_unaided(job: Job) -> bool:
    """Accept a large problem too if no heuristic may run, because reducing it to a core problem needs an incumbent."""
    return job.unaided or job.is_small()


def _is_small_with_links(job: Job) -> bool:
    return job.candidates.links is not None and job.is_small()


def _is_whole_cover(job: Job) -> bool:
    return policy.fits_as_a_cover(job.problem, job.candidates.sites)


def _suits_row_weighting(job: Job) -> bool:
    return policy.suits_row_weighting(job.problem, job.candidates.sites)


def _has_p_and_short_lists(job: Job) -> bool:
    return bool(job.problem.p) and not has_more_entries(job.problem, job.candidates.sites, policy.MOST_ENTRIES)


def _wants_certificate(job: Job) -> bool:
    return job.certify is not None


def _certify(job: Job) -> None:
    assert job.certify is not None
    job.certify(job)


def _new_lns(job: Job, stream: int) -> Heuristic:
    return in_problems_numbers(new_lns(job, stream), job)


_run_lns = partial(run_whole, lns.search_factory)
_SITES: set[type] = {rules.Count, rules.FixedSites, rules.ClosedSites}
_ROOTED = _SITES | {rules.Budget, rules.MaxDistance, rules.Links, rules.SiteRadii}
_ROWS: set[type] = {rules.RowRule}
_PUBLISHED_MODELS = _ROOTED | _ROWS | {rules.FreeRoot, rules.Capacity}
_TREES = _ROOTED | {rules.FreeRoot, rules.SeveralRoots}
_COVERS = _TREES | {rules.Survivable}  # the set cover's own engines swap sites for one another, which rows forbid
_MULTIPLE = _COVERS | {rules.CoverTimes}
_NETWORK = _COVERS | _ROWS
_APART = _SITES | {rules.SeveralRoots}
_HOPS = _NETWORK | {rules.MaxHops}
_CAPACITIES, _SHARE, _TIMES = (_HOPS | {rule} for rule in (rules.Capacity, rules.CoverShare, rules.CoverTimes))
_BACKUP = _CAPACITIES | _SHARE | _TIMES
_MIP_RULES = _CAPACITIES | _SHARE | _TIMES  # only the route "mip" uses this set, so a new rule can start here
_FALLING_BACK_ON_MIP = "search", "exact"  # for rules that none of their own routes supports
_SUMS, _SET_COVER, _CENTER, _OBNOXIOUS = ("median", "cover"), ("set-cover",), ("center",), ("obnoxious",)
_SEARCH, _PROOF, _REDUCTION = ("lns",), ("lns", "lagrangian"), ("lagrangian", "flow")
_DISPERSION, _OBNOXIOUS_PROOF = ("dispersion",), ("memetic", "obnoxious bound")
_WITH_ROWS = {"lns": "lns with rows", "memetic": "lns with rows"}  # the kernels that take the place of others


def _stepwise(
    name: str,
    kinds: tuple[str, ...],
    supported: set[type],
    new_search: Callable[[Job, int], Heuristic],
    fits: Callable[[Job], bool] = lambda job: True,
) -> Route:
    return Route(name, "search", kinds, supported, _SEARCH, partial(run_each, new_search), fits, new_search)


ROUTES = (
    Route("lns", "search", _SUMS, _HOPS, _SEARCH, _run_lns, Job.is_small, _new_lns),
    _stepwise("row weighting", _SET_COVER, _MULTIPLE, set_cover.new_row_weighting, _suits_row_weighting),
    _stepwise(
        "max cover", ("cover",), _SITES | {rules.MaxDistance, rules.SiteRadii}, MaxCoverSearch, _has_p_and_short_lists
    ),
    _stepwise("relocation", _SUMS, _TREES, RelocationSearch, suits_relocation),
    _stepwise("regional lns", _SUMS + _SET_COVER, _NETWORK, new_regional_lns, lambda job: not job.is_small()),
    Route("lns at any size", "search", _SUMS + _SET_COVER, _TIMES, _SEARCH, _run_lns, heuristic=_new_lns),
    _stepwise("capacitated annealing", _SUMS + _SET_COVER, _CAPACITIES, capacitated.new_annealing),
    Route("bisection search", "search", _SET_COVER, _SHARE | _TIMES, _SEARCH, search_by_bisection),
    Route("capacitated bisection search", "search", _SET_COVER, _SHARE | _CAPACITIES, _SEARCH, search_by_bisection),
    Route("center search", "search", _CENTER, _CAPACITIES, _SEARCH, partial(solve_center, proving=False)),
    Route("memetic", "search", _OBNOXIOUS, _APART, ("memetic",), partial(run_whole, memetic.search_factory)),
    Route("obnoxious lns", "search", _OBNOXIOUS, _APART | _ROWS, _SEARCH, partial(run_whole, lns.maximising_factory)),
    Route("dispersion search", "search", _DISPERSION, _HOPS, _SEARCH, search_by_bisection),
    Route("certified portfolio", "exact", _SUMS + _SET_COVER, CERTIFIED_RULES, _PROOF, _certify, _wants_certificate),
    Route("portfolio", "exact", _SUMS, _NETWORK, _PROOF, prove_whole, _is_small_or_unaided),
    Route("coarse bound", "exact", _SUMS, _NETWORK, _PROOF, coarse_bound.search_and_bound, coarse_bound.suits),
    Route("core problem", "exact", _SUMS, _NETWORK, _PROOF, prove_on_core),
    Route("set cover", "exact", _SET_COVER, _COVERS, _PROOF, set_cover.prove_cover, _is_small_or_unaided),
    Route("large set cover", "exact", _SET_COVER, _COVERS, _PROOF, set_cover.search_and_prove_cover, _is_whole_cover),
    Route("sampled set cover", "exact", _SET_COVER, _COVERS, _PROOF, set_cover.bound_and_search_cover),
    Route("multiple cover", "exact", _SET_COVER, _MULTIPLE, _PROOF, set_cover.prove_multiple_cover, _is_whole_cover),
    Route("portfolio with hops", "exact", _SUMS + _SET_COVER, _HOPS, _PROOF, prove_whole),
    Route("capacitated", "exact", _SUMS + _SET_COVER, _CAPACITIES, _PROOF, capacitated_proof.prove),
    Route("priced share", "exact", _SET_COVER, _SHARE, _PROOF, prove_share, _is_small_with_links),
    Route("bisection", "exact", _SET_COVER, _SHARE | _CAPACITIES, _PROOF, prove_by_bisection),
    Route("backup cover", "exact", ("cover", "set-cover"), _BACKUP, _PROOF, prove_backup),
    Route("center", "exact", _CENTER, _CAPACITIES, _PROOF, partial(solve_center, proving=True)),
    Route("certified obnoxious", "exact", _OBNOXIOUS, _SITES | _ROWS, _OBNOXIOUS_PROOF, _certify, _wants_certificate),
    Route("obnoxious", "exact", _OBNOXIOUS, _APART | _ROWS, _OBNOXIOUS_PROOF, prove_obnoxious),
    Route("dispersion", "exact", _DISPERSION, _HOPS, _PROOF, prove_by_bisection),
    *(
        Route(name, name, kinds, supported, (name,), partial(run_whole, module.search_factory))
        for name, module, kinds, supported in (
            ("vns", vns, _SUMS, _ROOTED),
            ("ils", ils, _SUMS, _ROOTED),
            ("igv", igv, _OBNOXIOUS, _SITES),
            ("bvns", bvns, _OBNOXIOUS, _SITES),
        )
    ),
    Route("pvns", "pvns", _OBNOXIOUS, _SITES, ("pvns",), run_pvns),
    *(
        Route(name, name, (kind,), _PUBLISHED_MODELS, _REDUCTION, partial(run_formulation, name))
        for family, kind in (("mpif", "median"), ("cpif", "cover"))
        for name in (f"{family}-1", f"{family}-2", f"{family}-3")
    ),
    Route("opm-mip", "opm-mip", _OBNOXIOUS, _SITES | _ROWS, (), partial(run_formulation, "opm-mip")),
    Route("mip", "mip", _SUMS + _SET_COVER + _CENTER, _MIP_RULES, (), partial(run_formulation, "mip")),
)


def routes_of(method: str, kind: str) -> list[Route]:
    serving = (method, "mip") if method in _FALLING_BACK_ON_MIP else (method,)
    return [route for route in ROUTES if route.method in serving and kind in route.kinds]


def able_routes(method: str, problem: Problem, has_rows: bool | None = None) -> list[Route]:
    """Return the method's routes that support the problem's kind and rules, whatever its size.

    `has_rows` says whether presolve has left any rows, if that is known.
    """
    needed = set(map(rules.family, rules.applicable_rules(problem)))
    needed = needed if has_rows is None else needed | _ROWS if has_rows else needed - _ROWS
    return [route for route in routes_of(method, problem.kind) if needed <= route.rules]


def kernels_of(method: str, problem: Problem) -> tuple[str, ...]:
    """Return the groups of kernels that the method needs from the start."""
    kernels = able_routes(method, problem)[0].kernels
    if not (rules.row_rules(problem) or rules_of(problem).kind.spreads):
        return kernels
    return (*(_WITH_ROWS.get(part, part) for part in kernels), "rows")


def unsupported_rule(method: str, problem: Problem) -> str | None:
    """Return the name of a rule of the problem that the method does not support, or None."""
    if able_routes(method, problem):
        return None
    supported = max((route.rules for route in routes_of(method, problem.kind)), key=len)
    return next(rule.name for rule in rules.applicable_rules(problem) if rules.family(rule) not in supported)


class _Router:
    def run(self, method: str, job: Job) -> None:
        route, run = self._route(method, job), job.watch.run
        if not isinstance(run, InnerRun) and not run.working:
            run.working = route.name
            job.watch.note({"route": route.name})
            _log.info("%.3f s: %s takes the route '%s'", run.seconds(), method, route.name)
        route.run(job)

    def heuristic(self, job: Job, stream: int) -> Heuristic:
        route = self._route("search", job)
        assert route.heuristic is not None
        return route.heuristic(job, stream)

    def _route(self, method: str, job: Job) -> Route:
        has_rows = job.candidates.rows is not None
        route = next(route for route in able_routes(method, job.problem, has_rows) if route.fits(job))
        for part in route.kernels if not has_rows and rules.row_rules(job.problem) else ():
            job.prepare(part)
        return route


ROUTER = _Router()
