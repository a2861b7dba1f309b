"""A build order's figures: the state after each step, and how far that is from the best plan of the same size."""

import time
from dataclasses import replace

import numpy as np

from mpif_base.arrays import Indices

from .._core.check import as_assignment, service_of, verify
from .._core.errors import InputError, VerificationError, cause_of
from .._core.problem import Problem, places_of, rules_of
from .._core.results.access import access_of, standing_sites
from .._core.results.result import BuildStep, Result, access_in, problem_of
from .alternatives import SolveWithin
from .build_order import build_order

MOST_BUILD_STEPS = 1000
LEAST_SECONDS = 30.0  # for all the best plans together, if the time limit allows


def with_build_order(result: Result, solver: SolveWithin, time_limit: float) -> Result:
    """Add the build order. The searches for the best plans share the time limit, and the first steps come first."""
    problem = problem_of(result)
    standing, sites = standing_sites(problem), np.sort(places_of(problem).find_sites(result.sites, "site"))
    if not 0 < len(sites) - len(standing) <= MOST_BUILD_STEPS:
        cause = "no new site" if len(sites) == len(standing) else f"over {MOST_BUILD_STEPS:,} new sites"
        return replace(result, warnings=(*result.warnings, f"there is no build order, as the plan has {cause}"))
    (order, joining), warnings, steps = build_order(problem, sites), list(result.warnings), []
    if joining > 1:
        warnings.append(f"the existing sites are not one network until step {joining} of the build order")
    deadline = time.monotonic() + min(time_limit, max(LEAST_SECONDS, len(order) * result.seconds))
    interrupted = result.interrupted
    for count, site in enumerate(order, 1):
        built, left = np.union1d(standing, order[:count]), 0 if interrupted else deadline - time.monotonic()
        seconds = min(left, 2 * left / (len(order) - count + 1))
        step = _step(result, site, built, max(seconds, 1))
        try:
            best = result if count == len(order) and not _is_set_cover(problem) else None
            if seconds > 0 and (best is None or best.bound is None):
                best = _best_plan(problem, len(built), solver, seconds)
        except VerificationError:
            raise
        except Exception as error:  # the plan and its order must not be lost
            warnings.append(f"a search for the best plan of a step stopped early: {cause_of(error)}")
        interrupted |= best is not None and best.interrupted
        steps.append(_compared(problem, step, best))
    return replace(result, build_order=tuple(steps), warnings=tuple(dict.fromkeys(warnings)), interrupted=interrupted)


def _step(result: Result, site: int, built: Indices, seconds: float) -> BuildStep:
    problem, name = problem_of(result), problem_of(result).site_ids[site]
    if len(built) == len(result.sites) and (access := access_in(result)):
        return BuildStep(name, result.objective, *access)
    verdict = verify(problem, [problem.site_ids[each] for each in built], seconds=seconds)
    if verdict.proved is not None and not verdict.assignments:  # the clients do not fit yet
        return BuildStep(name, None, None, None, None)
    service = service_of(problem, built, as_assignment(problem, verdict.assignments) if verdict.assignments else None)
    return BuildStep(name, verdict.objective, *access_of(problem.demands, service))


def _is_set_cover(problem: Problem) -> bool:
    return rules_of(problem).kind.takes_share


def _best_plan(problem: Problem, size: int, solver: SolveWithin, seconds: float) -> Result | None:
    """Solve with this many sites. A part of a set cover is measured against the widest cover of its size."""
    if _is_set_cover(problem):
        problem = problem.replace(kind="cover", cover_share=None, alpha=0)
    try:
        smaller = problem.replace(p=size)
    except InputError:  # as for a dispersion of one site
        return None
    return solver(smaller, seconds)


def _compared(problem: Problem, step: BuildStep, best: Result | None) -> BuildStep:
    """Add the best plan's figures. They are left out if it is not proved and the step is better."""
    if best is None or best.objective is None:
        return step
    share, proved = best.coverage and best.coverage.share_by_weight, best.status == "optimal"
    if _is_set_cover(problem):
        is_beaten, objective = (step.share_served or 0) > (share or 0) + 1e-9, None
    else:
        sign, objective = rules_of(problem).kind.sign, best.objective
        is_beaten = step.objective is not None and sign * (objective - step.objective) > 1e-9 * objective
    return step if is_beaten and not proved else step._replace(best=objective, best_share=share, proved=proved)
