"""Precompiling: run each search's kernels once, so that numba compiles them.

Solving a small instance would not be enough, because the proof might end before it reaches some of the kernels. The
instance that is passed to these functions must have a root.
"""

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Floats
from mpif_base.instance import Capacities, Instance
from mpif_base.monitor import Monitor
from mpif_base.numbering import Part

from ..bounds.capacitated.relaxation import KnapsackRelaxation
from ..bounds.cliques import RowSeparator, with_cliques
from ..bounds.flow.branch_and_bound import FlowSearch
from ..bounds.lagrangian.parents import raise_bound
from ..bounds.lagrangian.pdhg import PDHG, Iterate
from ..bounds.lagrangian.relaxation import Lagrangian
from ..bounds.obnoxious import cuts
from ..bounds.obnoxious.semidefinite.descent import WeightDescent
from ..bounds.obnoxious.semidefinite.rows import choices_at
from ..bounds.set_cover import branch_and_cut as covers
from ..bounds.set_cover.dominance import without_dominated
from ..tree.incumbent import Incumbent
from ..tree.propagation import propagate
from ..tree.sites import Node
from ..tree.team import Team


def lagrangian(instance: Instance, monitor: Monitor) -> Floats:
    """Compile the Lagrangian search, and return its multipliers, from which the other searches start."""
    part = Part.whole(instance)
    relaxation = Lagrangian(part, Incumbent(instance, monitor))
    *_, node = relaxation.evaluate(Node(0.0, part.status()))
    relaxation.branch(node)
    return node.memo


def pdhg(instance: Instance, monitor: Monitor) -> None:
    steps = PDHG(instance, Iterate(np.ones(len(instance.fallback) + 1), 0 * instance.opening, np.zeros(1)))
    steps.advance()
    steps.bound()


def parents(instance: Instance, monitor: Monitor) -> None:
    point = Iterate(np.ones(len(instance.fallback) + 1), 0 * instance.opening, np.zeros(1))
    list(raise_bound(instance, csr_array(instance.linked), point))


def benders(instance: Instance, monitor: Monitor) -> None:
    from ..bounds.benders.branch_and_cut import MOST_ARCS
    from ..bounds.benders.master import CutRelaxation

    multipliers = lagrangian(instance, monitor)
    for each in (instance, instance._replace(linked=None)):
        CutRelaxation(Part.whole(each), Incumbent(instance, monitor), multipliers, MOST_ARCS).precompile()


def recording(instance: Instance, monitor: Monitor) -> None:
    from ..bounds.benders.branch_and_cut import MOST_ARCS
    from ..bounds.benders.recorded_master import RecordedCutRelaxation

    part, multipliers = Part.whole(instance), lagrangian(instance, monitor)
    relaxation = RecordedCutRelaxation(part, Incumbent(instance, monitor), multipliers, MOST_ARCS)
    list(relaxation.evaluate(Node(0.0, part.status())))


def knapsacks(instance: Instance, monitor: Monitor) -> None:
    capacities = Capacities(np.full(len(instance.opening), 2.0), np.ones(len(instance.fallback)))
    relaxation = KnapsackRelaxation(Incumbent(instance._replace(capacities=capacities), monitor))
    list(relaxation.evaluate(relaxation.root()))


def dominance(instance: Instance, monitor: Monitor) -> None:
    without_dominated(instance)


def set_cover(instance: Instance, monitor: Monitor) -> None:
    list(covers.explore(Part.whole(instance), Incumbent(instance, monitor)))


def flow(instance: Instance, monitor: Monitor) -> None:
    multipliers = lagrangian(instance, monitor)
    list(FlowSearch(Part.whole(instance), Incumbent(instance, monitor), multipliers, lambda sites: None, 1).relax())


def flow_with_rules(instance: Instance, monitor: Monitor) -> None:
    flow(instance._replace(survivable=True), monitor)


def semidefinite(instance: Instance, monitor: Monitor) -> None:
    descent = WeightDescent(choices_at(instance, Part.whole(instance).status()), Team(), np.inf)
    list(descent.begin(None, np.inf))
    list(descent.step())
    list(descent.begin(descent.start(), 1.0))


def rows(instance: Instance, monitor: Monitor) -> None:
    """The instance must have rows."""
    assert instance.rows is not None
    propagate(with_cliques(instance), Part.whole(instance).status())
    RowSeparator(instance.rows, len(instance.opening)).violated(np.ones(len(instance.opening)))


def obnoxious_cuts(instance: Instance, monitor: Monitor) -> None:
    list(cuts.explore(Incumbent(instance, monitor, maximise=True), lambda sites: None))
