"""A job is the input of one algorithm within a solve: the problem, the limits, and where to report plans and bounds."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.numbering import Part, inward
from mpif_heuristics.driver import Effort

from .._core.problem import Problem
from .._presolve.arrays import make_part
from .._presolve.candidates import Candidates
from . import policy
from .scoreboard import InnerRun, Watch

T = TypeVar("T")


class Router(Protocol):
    """The interface to the table in `_solve/routes.py`. Algorithms use it to solve their subproblems."""

    def run(self, method: str, job: "Job") -> None: ...

    def heuristic(self, job: "Job", stream: int) -> Heuristic:
        """Return the heuristic that `search` would run on this job. It numbers the sites as the problem does."""


@dataclass(frozen=True)
class Job:
    router: Router
    problem: Problem
    candidates: Candidates
    watch: Watch
    effort: Effort
    options: Mapping[str, Any] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    warm_up: bool = field(default=False, kw_only=True)  # call a user's own code once before its clock starts
    certify: "Callable[[Job], None] | None" = field(default=None, kw_only=True)  # the proof, if it writes a certificate
    unaided: bool = False  # the user asked for no heuristic
    plan_first: bool = False  # the user asked for `auto`, so the plan has priority while the gap is large
    ceiling: float = np.inf  # a proof may ignore plans whose value is above this
    hint: Indices | None = None  # sites for `search` to start from, which need not keep the rules
    prepare: Callable[[str], None] = lambda search: None  # compiles further kernels on demand, with the clock paused
    parts: dict[tuple[bool, bool], Part] = field(default_factory=dict)
    _built: dict[object, Any] = field(default_factory=dict, init=False)
    _building: threading.RLock = field(default_factory=threading.RLock, init=False)

    def shared(self, build: Callable[["Job"], T]) -> T:
        """Return `build(job)`. It is built only once, and the workers of a search share it."""
        with self._building:
            if build not in self._built:
                self._built[build] = build(self)
            return self._built[build]

    def part(self, whole: bool = False, sampled: bool = False) -> Part:
        if (whole, sampled) not in self.parts:
            sample = policy.MOST_ENTRIES if sampled else None
            self.parts[whole, sampled] = make_part(self.problem, self.candidates, whole=whole, sample=sample)
        return self.parts[whole, sampled]

    def instance(self, whole: bool = False, sampled: bool = False) -> Instance:
        return self.part(whole, sampled).instance

    def is_small(self) -> bool:
        return policy.fits_in_one_piece(self.problem, self.candidates.sites)

    def inner(self, problem: Problem, seconds: float = np.inf, candidates: Candidates | None = None) -> "Job":
        """Return the job of a subproblem, with an incumbent and a bound of its own."""
        candidates = candidates or self.candidates
        watch = Watch(InnerRun(self.watch, seconds), candidates.sites)
        return replace(self, problem=problem, candidates=candidates, watch=watch, parts={})

    def briefly(self, seconds: float) -> "Job":
        """Return the same job, for a search that ends by its own stopping rule or after `seconds` at the latest."""
        deadline = min(self.watch.deadline, self.watch.run.seconds() + seconds)
        return replace(
            self, watch=replace(self.watch, deadline=deadline), effort=self.effort._replace(until_stopped=False)
        )

    def with_large_proof_limit(self) -> "Job":
        """Return the job for a large proof. Under `auto` with no time limit, it gets only `LARGE_PROOF_SECONDS`."""
        return self.briefly(policy.LARGE_PROOF_SECONDS) if self.plan_first and not self.effort.until_stopped else self

    def opening_search(self) -> "Job":
        """Return the same job, with the shorter time limit of the search that comes before a proof."""
        share = policy.AUTO_OPENING_SEARCH_SHARE if self.plan_first else policy.OPENING_SEARCH_SHARE
        return self.briefly(share * self.watch.remaining())

    @property
    def start_assignment(self) -> Indices | None:
        """The assignment of the best plan so far, in the engines' numbering of the sites."""
        assignment = self.watch.run.assignment
        return None if assignment is None else inward(self.candidates.sites, assignment)

    @property
    def start(self) -> Indices | None:
        """The best plan so far, in the engines' numbering of the sites.

        The hint, if there is one, is used instead when there is no plan yet or the plan has sites that are not
        candidates.
        """
        sites = self.watch.run.sites
        if sites is None or (self.hint is not None and not np.isin(sites, self.candidates.sites).all()):
            sites = self.hint
        return None if sites is None else np.flatnonzero(np.isin(self.candidates.sites, sites))
