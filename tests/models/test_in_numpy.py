"""The kernels against their NumPy twins, and proofs that use the twins alone against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpif
from depth import seeds as case_seeds
from mpif._presolve.arrays import make_bundle
from mpif._presolve.candidates import find_candidates
from mpif._solve import compiling
from mpif_models import obnoxious
from mpif_models.flow.ascent import Ascent
from mpif_models.flow.certificate import certify
from mpif_models.flow.point import first_point
from mpif_models.flow.table import CostTable
from mpif_models.flow.team import Team
from mpif_models.in_numpy import uncompiled
from mpif_models.instance import CLOSED, FREE, OPEN, Instance
from mpif_models.lagrangian import subgradient
from oracle import assert_right, scattered, toy

seeds = st.integers(0, 2**32)


def arrays(seed, **rules):
    amounts = np.random.default_rng(seed).uniform(1, 9, (2, 16))
    problem = scattered(16, seed, demands=amounts[0], costs=amounts[1], **rules)
    return Instance(**make_bundle(problem, find_candidates(problem)).fields)


def both_ways(compute):
    with uncompiled():
        twins = compute()
    return compute(), twins


def new_lists(instance, rows):
    size = len(instance.site) + 1
    start = np.zeros(len(instance.fallback) + 1, np.uint64)
    return subgradient.Lists(start, np.zeros(size, np.uint32), np.zeros(size), np.zeros(rows), np.zeros(rows))


@settings(max_examples=30)
@given(seeds, st.sampled_from([0, 5]))
def test_subgradient_steps(seed, p):
    instance = arrays(seed)
    status = np.random.default_rng(seed).permutation([OPEN, CLOSED, CLOSED] + [FREE] * 13).astype(np.int8)

    def ascend():
        lists = new_lists(instance, 17)
        lists.high[-1] = np.inf
        subgradient.list_free_entries(instance.start, instance.site, instance.cost, instance.fallback, status, lists)
        ascent = subgradient.Ascent(*np.zeros((3, 17)), *np.zeros((2, 16)), np.array([-np.inf, 1.5, 0]))
        choice = subgradient.Choice(status, instance.opening, instance.price, 25.0, p)
        subgradient.ascend(lists, choice, ascent, np.ones(17), 1e9, 2000.0, 8, 3)
        return np.concatenate([lists.start, lists.low, *ascent])

    compiled, twins = both_ways(ascend)
    assert twins == pytest.approx(compiled, rel=1e-9, abs=1e-9)


@settings(max_examples=20)
@given(seeds, st.sampled_from([{"p": 5}, {"p": 5, "root": "any"}, {"budget": 20}]))
def test_flow_steps(seed, rules):
    instance = arrays(seed, r=70, **rules)
    network = CostTable(instance, 3000).network(instance.fixed.astype(np.int8), instance.root)

    def step():
        in_plan = np.isin(np.arange(len(network.sites)), [2, 5])
        point = first_point(network, np.ones(len(network.clients)), in_plan, 3000)
        ascent = Ascent(network, point, Team())
        list(ascent.run(1, certify(network, point.height, point.price, Team()), 10.0))
        point = ascent.point()
        return np.concatenate([point.height.ravel(), point.price, point.entry_price, [point.balance]])

    compiled, twins = both_ways(step)
    assert twins == pytest.approx(compiled, rel=2e-2, abs=2e-2)  # each finds an arc's use only to a tolerance


@given(seeds)
def test_obnoxious_charges(seed):
    instance, rng = arrays(seed, problem="obnoxious", p=6), np.random.default_rng(seed)
    status, weight = rng.permutation([OPEN, CLOSED] + [FREE] * 14).astype(np.int8), rng.uniform(0.01, 1, 16)

    def figures(list_free_entries, measure_losses, share_steps):
        lists, (loss, charge) = new_lists(instance, 16), np.zeros((2, 16))
        lists = lists._replace(low=np.zeros(len(lists.cost)))
        total = list_free_entries((instance.start, instance.site, instance.cost, instance.fallback), status, 9, lists)
        measure_losses(lists, loss)
        share_steps(lists, weight, 5, charge)
        return [total, *loss, *charge]

    helpers = obnoxious.list_free_entries, obnoxious.measure_losses, obnoxious.share_steps
    assert figures(*helpers) == pytest.approx(figures(*(helper.__wrapped__ for helper in helpers)), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("warm_start", [None, "none"])
@pytest.mark.parametrize("kind", ["median", "cover", "obnoxious"])
def test_uncompiled_proofs_against_brute_force(kind, warm_start, monkeypatch):
    monkeypatch.setattr(compiling, "is_cached", lambda part: False)
    monkeypatch.setattr(compiling, "load", None)  # any use would raise
    for seed in case_seeds(200):
        case = toy(seed + 200 * (warm_start is None), kind, most_sites=11)
        assert_right(case, mpif.solve(case.problem(), warm_start=warm_start))
