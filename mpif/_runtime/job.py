"""One method's share of a solve: what it works on, how hard, and whom it reports to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from mpif_heuristics.instance import Effort

from .._core.distances import Indices
from .._core.problem import Problem
from .._presolve.arrays import Bundle, make_bundle
from .._presolve.candidates import Candidates
from . import policy
from .scoreboard import Watch

if TYPE_CHECKING:
    from mpif_heuristics.driver import Heuristic


class Router(Protocol):
    """The table of routes, as the strategies see it. They use it for the solves within a solve."""

    def run(self, method: str, job: "Job") -> None: ...

    def heuristic(self, job: "Job", stream: int) -> "Heuristic":
        """The one that `search` would run, with the problem's numbers for the sites."""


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
    unaided: bool = False  # the user asked for no heuristic
    plan_first: bool = False  # the user asked for `auto`, so a proof that is far off must not cost the plan
    ceiling: float = np.inf  # a plan above it is of no interest to a proof
    hint: Indices | None = None  # sites for `search` to start from, which need not keep the rules
    prepare: Callable[[str], None] = lambda search: None  # compiles kernels that turn out to be needed, off the clock
    bundles: dict[tuple[bool, bool], Bundle] = field(default_factory=dict)

    def bundle(self, whole: bool = False, sampled: bool = False) -> Bundle:
        if (whole, sampled) not in self.bundles:
            sample = policy.MOST_ENTRIES if sampled else None
            self.bundles[whole, sampled] = make_bundle(self.problem, self.candidates, whole=whole, sample=sample)
        return self.bundles[whole, sampled]

    def briefly(self, seconds: float) -> "Job":
        """The same job, for a search that stops by its own rule or after so long."""
        deadline = min(self.watch.deadline, self.watch.run.seconds() + seconds)
        return replace(
            self, watch=replace(self.watch, deadline=deadline), effort=self.effort._replace(until_stopped=False)
        )

    def with_patience(self) -> "Job":
        """A large proof is not waited for, unless the user has asked for it or has given a time limit."""
        return self.briefly(policy.LARGE_PROOF_SECONDS) if self.plan_first and not self.effort.until_stopped else self

    def opening_search(self) -> "Job":
        """The same job, for the search that comes before a proof."""
        share = policy.AUTO_OPENING_SEARCH_SHARE if self.plan_first else policy.OPENING_SEARCH_SHARE
        return self.briefly(share * self.watch.remaining())

    @property
    def start_assignment(self) -> Indices | None:
        """That of the best plan so far, in the engines' numbering."""
        assignment = self.watch.run.assignment
        return (
            None
            if assignment is None
            else np.where(assignment < 0, -1, np.searchsorted(self.candidates.sites, assignment))
        )

    @property
    def start(self) -> Indices | None:
        """The best plan so far, in the engines' numbering. If the engines lack some of its sites, the hint."""
        sites = self.watch.run.sites
        if sites is None or (self.hint is not None and not np.isin(sites, self.candidates.sites).all()):
            sites = self.hint
        return None if sites is None else np.flatnonzero(np.isin(self.candidates.sites, sites))
