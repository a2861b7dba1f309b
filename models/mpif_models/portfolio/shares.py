"""The share of the time that each search gets, computed from the constants in `policy.py` and from its progress."""

import numpy as np

from mpif_base.arrays import OPEN
from mpif_base.blocks import survivors
from mpif_base.instance import Instance
from mpif_base.jit import is_compiling

from ..bounds.lagrangian.reduction import Reduced
from ..tree.propagation import lightest_paths
from . import policy

MOST_OF_THE_GAP = 0.6
WIDE_GAP = 0.2  # only the flow bound is likely to close a relative Lagrangian gap that is wider than this
MANY_STRAYS = 0.25
MANY_HOPS = 3


def of_lagrangian_and_benders(p: int | None) -> tuple[float, float]:
    if not is_compiling():
        return (1 - policy.PRIMAL) / 2, (1 - policy.PRIMAL) / 2
    lagrange = policy.LAGRANGIAN_AT_SMALL_P if p is not None and p <= policy.SMALL_P else policy.LAGRANGIAN
    return lagrange, 1 - policy.PRIMAL - lagrange


def suits_distance_branching(reduced: Reduced, cutoff: float) -> bool:
    """Return whether this is a median with many clients for each open site, and a narrow Lagrangian gap."""
    instance = reduced.part.instance
    if instance.p is None or len(instance.fallback) < max(policy.MANY_CLIENTS, policy.LARGE_CLUSTER * instance.p):
        return False
    return bool(instance.cost.any()) and reduced.bound >= (1 - policy.NARROW_GAP) * cutoff


def of_primal(searches: float, plan_first: bool, guided: bool = False) -> float:
    """Return the primal heuristic's share, given the total share of the searches.

    A user who stops early also wants a good plan, so the heuristic gets at least a tenth of that total. If it is
    `guided` by the flow bound's relaxed solutions, it needs that search even while the plan comes first.
    """
    favoured = policy.GUIDED_PLAN_FIRST if guided else policy.PLAN_FIRST
    return favoured * searches if plan_first else max(policy.PRIMAL, 0.1 * searches)


def of_flow_root(reduced: Reduced, cutoff: float) -> float:
    """Return the flow bound's share while it solves its root node.

    The flow bound adds the links to the Lagrangian bound, so it can help only if the relaxed plan breaks them. It gets
    a large share if more than `MANY_STRAYS` of that plan's sites are not connected to the root.
    """
    instance, status = reduced.part.instance, reduced.part.status()
    assert instance.linked is not None
    wanted = np.isin(reduced.part.origin, reduced.relaxed_plan)
    root = int(wanted.argmax()) if instance.root is None else instance.root
    status[root] = OPEN
    if (wanted & ~instance.fixed).any():
        strays = lightest_paths(status, instance.linked, root, np.where(wanted, 0.0, 1.0))[wanted] > 0
    else:  # the relaxed plan says nothing, as when all clients can be covered, so count the sites far from the root
        strays = lightest_paths(status, instance.linked, root, np.ones(len(status))) > MANY_HOPS
    if _needs_rings(instance) and (wanted & ~instance.fixed).any():
        strays = ~survivors(instance.linked, wanted | (np.arange(len(wanted)) == root), root)
    if instance.max_hops is not None and (wanted & ~instance.fixed).any():
        strays = instance.hops(wanted)[wanted] > instance.max_hops
    wide = reduced.bound < (1 - WIDE_GAP) * cutoff
    if strays.mean() <= MANY_STRAYS and not (wide and _needs_rings(instance)):
        return policy.LEAST_FLOW
    return policy.MOST_FLOW if wide else policy.FLOW_WHEN_LINKS_BIND


def _needs_rings(instance: Instance) -> bool:
    """Return whether plans must be survivable, and only the flow bound knows it. Set covers have a search that does."""
    return instance.survivable and not instance.is_pure_cover()


def is_outrun(lagrangian_bound: float, flow_bound: float, rival_bound: float, cutoff: float) -> bool:
    """Whether another search is ahead of the flow bound, and has closed most of the gap."""
    return rival_bound > max(flow_bound, lagrangian_bound + MOST_OF_THE_GAP * (cutoff - lagrangian_bound))


def of_flow_tree(reduced: Reduced, flow_bound: float, cutoff: float) -> float:
    """Return the flow bound's share after its root node.

    Within limits, it is proportional to the gap that the root node has closed, divided by the gap that remains. With no
    root, a survivable problem's root node shows nothing, because the bound has that rule only once a site is open.
    """
    instance, lagrangian_bound = reduced.part.instance, reduced.bound
    if instance.root is None and _needs_rings(instance):
        return min(of_flow_root(reduced, cutoff), policy.FLOW_WHEN_LINKS_BIND)
    # On a survivable cover the Benders search has much quicker nodes, and is sometimes first.
    ruled = instance.capacities is not None or instance.max_hops is not None
    leads = ruled or (_needs_rings(instance) and instance.cost.any())
    most = policy.MOST_FLOW if leads else policy.FLOW_WHEN_LINKS_BIND
    return float(np.clip(0.4 * (flow_bound - lagrangian_bound) / (cutoff - flow_bound), policy.LEAST_FLOW, most))


def of_levels(root_bound: float, cutoff: float, sites_to_open: int) -> float:
    """Return the share of the obnoxious problem's search by levels. Its bound and the cutoff are negated."""
    difficulty = sites_to_open * (1 - cutoff / root_bound) if root_bound < cutoff <= 0 else 0.0
    return max(policy.LEAST_LEVELS, policy.MOST_LEVELS * float(np.exp(min(0.0, policy.EASY_LEVELS - difficulty))))
