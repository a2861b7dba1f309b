"""The covering engine's bookkeeping against recomputation."""

import numba
import numpy as np
import pytest

from mpif._solve.arrays import make_bundle
from mpif._solve.candidates import find_candidates
from mpif_heuristics.covering import search, state
from mpif_heuristics.instance import Instance
from mpif_heuristics.rng import new_rng
from oracle import scattered


def sets_and_matrix(seed, **rules):
    rng = np.random.default_rng(seed)
    amounts = {"demands": rng.uniform(0, 9, 200), "costs": rng.uniform(0, 3, 200)}
    problem = scattered(200, seed, problem="cover", cover_radius=16, **amounts, **rules)
    instance = Instance(**make_bundle(problem, find_candidates(problem)).fields)
    sets = state.new_sets(instance)
    assert sorted(sets.demand[sets.demand > 0]) == sorted(instance.fallback[instance.fallback > 0])
    covers = np.zeros((len(sets.demand), 200), np.bool_)
    covers[np.repeat(np.arange(len(covers)), np.diff(sets.start)), sets.site] = True
    assert covers.sum() == len(instance.site)
    return sets, covers


@pytest.mark.slow
def test_the_vector_loops_agree_with_plain_sums():
    sets, covers = sets_and_matrix(0, p=9)
    worker, plan = state.new_state(sets, new_rng(0, 0)), np.zeros(200, np.bool_)
    worker.weight[:] = worker.unmet[:] = sets.demand
    open_site, close_site = numba.njit(state.open_site), numba.njit(state.close_site)
    for site in np.random.default_rng(0).integers(12, size=60):
        before = sets.demand @ ~covers[:, plan].any(axis=1)
        change = (close_site if plan[site] else open_site)(worker, site)
        plan[site] ^= True
        assert np.array_equal(worker.times, covers[:, plan].sum(axis=1))
        assert change == pytest.approx(abs(before - sets.demand @ ~covers[:, plan].any(axis=1)), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_every_record_has_p_sites_and_its_true_value(seed):
    sets, covers = sets_and_matrix(seed, p=9, open=[0])
    walk, values = search.CoveringSearch(sets, np.arange(9), seed, 0), set()
    values.add(walk.record.value[0])
    while walk.rounds < len(search.GROWING):
        walk.advance()
        plan = walk.record.plan
        assert (plan.sum(), plan[0]) == (9, True)
        assert walk.record.value[0] == pytest.approx(sets.demand @ ~covers[:, plan].any(axis=1) + sets.opening @ plan)
        values.add(walk.record.value[0])
    assert len(values) > 1


@pytest.mark.slow
def test_neighbours_are_the_sites_whose_clients_differ_least():
    sets, covers = sets_and_matrix(0, p=9)
    worker, find_neighbours = state.new_state(sets, new_rng(0, 0)), numba.njit(state.find_neighbours)
    for site in range(200):
        find_neighbours(worker, site)
        difference = (covers != covers[:, [site]]).sum(axis=0)
        sharing = (covers & covers[:, [site]]).any(axis=0) & (np.arange(200) != site)
        found = worker.neighbours[site, : worker.neighbour_count[site]]
        assert difference[found].tolist() == sorted(difference[sharing])[: state.NEIGHBOURS]
