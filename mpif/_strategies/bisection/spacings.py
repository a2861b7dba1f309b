"""The decision problems of p-dispersion: can p sites keep a given spacing? Values are negated distances."""

import math

import numpy as np

from mpif_base.instance import Plan
from mpif_base.rows import NO_ROWS, stacked

from ..._core.errors import InputError, quoted
from ..._core.kinds.cover import Cover
from ..._core.problem import open_places
from ..._core.rules.linear.spacing import conflicts, spacing_of
from ..._core.system.memory import require_memory
from ..._core.variants import for_clients
from ..._runtime.job import Job
from .decisions import Bisection, Decision

BYTES_PER_PAIR = 100  # for the distances, and for a row for each pair


class Spacings(Bisection):
    def __init__(self, job: Job) -> None:
        problem, self._candidates, sites = job.problem, job.candidates, job.candidates.sites
        require_memory(BYTES_PER_PAIR * len(sites) ** 2, f"dispersion among {len(sites):,} sites", "use fewer sites")
        lengths = spacing_of(open_places(problem)).block(sites, sites)
        self._lengths = np.minimum(lengths, lengths.T)
        np.fill_diagonal(self._lengths, 0)
        if self._lengths.max() == np.inf:
            one, other = (quoted(problem.site_ids[sites[at]]) for at in divmod(self._lengths.argmax(), len(sites)))
            raise InputError(f"there is no way between the sites {one} and {other}; dispersion needs finite distances")
        # Each open site has p - 1 others at least as far as the objective.
        count = problem.p or 2
        self.floor = -float(np.sort(np.sort(self._lengths)[:, 1 - count])[-count])
        no_clients = for_clients(problem, np.arange(1), kind=Cover.name, cover_radius=0, alpha=0, max_distance=None)
        self._problem = no_clients.replace(demands=0)

    def value(self, plan: Plan) -> float:
        sites = self._candidates.sites.searchsorted(plan.sites)
        return -float(self._lengths[np.ix_(sites, sites)][np.triu_indices(len(sites), 1)].min())

    def decision(self, limit: float) -> Decision:
        """Return a problem in which every plan costs nothing, and whose rows keep the spacing."""
        candidates, too_close = self._candidates, np.argwhere(np.triu(self._lengths < -limit, 1))
        rows = stacked([candidates.rows or NO_ROWS, conflicts(candidates.sites[too_close])])
        return Decision(self._problem, candidates._replace(home=candidates.home[:1], rows=rows), 0.0)

    def below(self, value: float) -> float:
        return math.nextafter(value, -math.inf) if value < math.inf else value

    def above(self, limit: float, value: float) -> float:
        return -float(self._lengths.max(where=self._lengths < -limit, initial=-value))
