"""The proof of a problem with capacities: Lagrangian branch and bound, joined by the flow bound if it has links."""

import dataclasses
from contextlib import suppress

import numpy as np

from mpif_base.instance import Capacities, Instance, Plan, common_step
from mpif_models.mip.settings import Solver
from mpif_models.portfolio import capacitated as proof

from .._core.problem import rules_of
from .._presolve.capacities import usable_capacities
from .._runtime import policy
from .._runtime.job import Job
from .._runtime.scoreboard import Run, Watch
from .capacitated import annealing_among_candidates, is_large, without_capacities
from .formulations import model_instance
from .portfolio import bound_by_relaxation, is_hopeless, proof_options

MOST_MULTIPLE = 1e4  # the largest cost, load or price that HiGHS may get, as a multiple of their common step


class _UntilStuck(Watch):
    """A watch that also stops its engine if the gap is still wide after a few seconds."""

    def stopped(self) -> bool:
        return super().stopped() or _is_stuck(self.run)


def _is_stuck(run: Run) -> bool:
    return run.seconds() > policy.STUCK_SECONDS and run.bound < (1 - policy.STUCK_GAP) * run.value


def prove(job: Job) -> None:
    """Run branch and bound. If it is stuck on a small problem without links, give HiGHS and its cuts a turn."""
    job.prepare("knapsacks")
    run, instance = job.watch.run, _instance(job)
    if _suits_highs(instance):
        _branch(job, instance, _UntilStuck(**vars(job.watch)))
        if _is_stuck(run) and not job.watch.stopped():
            _cut(job, instance)
    if run.bound < run.value and not job.watch.stopped():
        _branch(job, instance, job.with_large_proof_limit().watch if is_large(job) else job.watch)


def _suits_highs(instance: Instance) -> bool:
    """Return whether the problem is small and has no links, and its numbers are too coarse for tolerances to matter."""
    assert instance.capacities is not None
    if instance.linked is not None or len(instance.site) > policy.STUCK_ENTRIES:
        return False
    costs = np.concatenate([instance.cost, instance.opening, instance.dearest()])
    rows = [costs, instance.capacities.load, *([instance.price] if instance.budget < np.inf else [])]
    return all(row.max(initial=0) <= MOST_MULTIPLE * common_step(row) for row in rows)


def _instance(job: Job) -> Instance:
    capacities = rules_of(job.problem).capacities
    assert capacities is not None
    usable = Capacities(usable_capacities(capacities)[job.candidates.sites], capacities.load.copy())
    return model_instance(job.problem, job.part())._replace(capacities=usable)


def _start(job: Job) -> Plan | None:
    return None if job.start is None else Plan(job.start, job.start_assignment)


def _branch(job: Job, instance: Instance, watch: Watch) -> None:
    heuristic = None if job.unaided else annealing_among_candidates(job, 0)

    def heed_links() -> None:
        """Where the flow bound would not fit, take the bound of the same problem without capacities."""
        if job.problem.r is not None:
            bound_by_relaxation(dataclasses.replace(job, hint=None), without_capacities(job.problem))

    options = proof_options(job, lambda run: is_large(job) or is_hopeless(run))
    proof.solve(instance, watch, heuristic, _start(job), options, heed_links)


def _cut(job: Job, instance: Instance) -> None:
    from mpif_models.mip import worker

    watch = job.briefly(policy.STUCK_SHARE * job.watch.remaining()).watch
    with suppress(worker.WorkerError):  # branch and bound then carries on alone
        solver = Solver(gap=watch.run.gap, clock=watch.run.stopwatch.clock)
        worker.solve(instance, watch, "mip", rules_of(job.problem).kind.covers, _start(job), solver)
