"""Kernels give the same results as plain Python, and proofs that compile nothing agree with brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpif
from depth import seeds as case_seeds
from mpif._presolve.arrays import make_part
from mpif._presolve.candidates import find_candidates
from mpif._solve import compiling
from mpif_base.arrays import CLOSED, FREE, OPEN
from mpif_base.jit import uncompiled
from mpif_base.rows import NO_ROWS
from mpif_models.bounds.lagrangian import subgradient
from mpif_models.bounds.obnoxious import levels
from oracle import assert_right, scattered, toy

seeds = st.integers(0, 2**32)


def arrays(seed, **rules):
    amounts = np.random.default_rng(seed).uniform(1, 9, (2, 16))
    problem = scattered(16, seed, demands=amounts[0], costs=amounts[1], **rules)
    return make_part(problem, find_candidates(problem)).instance


def both_ways(compute):
    with uncompiled():
        plain = compute()
    return compute(), plain


@settings(max_examples=30)
@given(seeds, st.sampled_from([0, 5]))
def test_subgradient_steps(seed, p):
    instance = arrays(seed)
    status = np.random.default_rng(seed).permutation([OPEN, CLOSED, CLOSED] + [FREE] * 13).astype(np.int8)

    def ascend():
        lists = subgradient.new_lists(instance, 17)
        lists.high[-1] = np.inf
        subgradient.list_free_entries(instance[:4], status, 16, lists)
        ascent = subgradient.Subgradient(*np.zeros((3, 17)), *np.zeros((2, 16)), np.array([-np.inf, 1.5, 0]))
        choice = subgradient.SiteChoice(status, instance.opening, instance.price, 25.0, p)
        subgradient.ascend(lists, choice, ascent, np.ones(17), 1e9, 2000.0, 8, 3, NO_ROWS, NO_ROWS.by_site(16))
        return np.concatenate([lists.start, lists.low, *ascent])

    compiled, plain = both_ways(ascend)
    assert plain == pytest.approx(compiled, rel=1e-9, abs=1e-9)


@given(seeds)
def test_obnoxious_charges_and_losses_bracket_every_plan(seed):
    instance, rng = arrays(seed, problem="obnoxious", p=6), np.random.default_rng(seed)
    status, weight = rng.permutation([OPEN, CLOSED] + [FREE] * 14).astype(np.int8), rng.uniform(0.01, 1, 16)

    lists, (loss, charge) = subgradient.new_lists(instance, 16), np.zeros((2, 16))
    lists = lists._replace(low=np.zeros(len(lists.cost)))
    subgradient.list_free_entries(instance[:4], status, 9, lists)
    total = lists.high.sum()
    levels.measure_losses(lists, loss)
    levels.share_steps(lists, weight, 5, charge)
    for _ in range(20):
        added = rng.permutation(np.flatnonzero(status == FREE))[:5]
        value = instance.value((status == OPEN) | instance.as_flags(added))
        assert total - loss[added].sum() - 1e-9 <= value <= total - max(charge[added].sum(), loss[added].max()) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("warm_start", [None, "none"])
@pytest.mark.parametrize("kind", ["median", "cover", "obnoxious"])
def test_uncompiled_proofs_against_brute_force(kind, warm_start, monkeypatch):
    monkeypatch.setattr(compiling, "is_cached", lambda part: False)
    monkeypatch.setattr(compiling, "load", None)  # any use would raise
    for seed in case_seeds(120):
        case = toy(seed + 200 * (warm_start is None), kind, most_sites=11)
        assert_right(case, mpif.solve(case.problem(), warm_start=warm_start))
