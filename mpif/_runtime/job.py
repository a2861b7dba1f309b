"""One method's share of a solve: what it works on, how hard, and whom it reports to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpif_heuristics.instance import Effort

from .._core.distances import Indices
from .._core.problem import Problem
from .._presolve.arrays import Bundle, make_bundle
from .._presolve.candidates import Candidates
from .scoreboard import Watch


@dataclass(frozen=True)
class Job:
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
    prepare: Callable[[str], None] = lambda search: None  # compiles a search that a proof turns out to need
    bundles: dict[tuple[bool, bool], Bundle] = field(default_factory=dict)

    def bundle(self, whole: bool = False, sampled: bool = False) -> Bundle:
        if (whole, sampled) not in self.bundles:
            self.bundles[whole, sampled] = make_bundle(self.problem, self.candidates, whole=whole, sampled=sampled)
        return self.bundles[whole, sampled]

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
