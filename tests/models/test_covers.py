"""The compiled search for covers and the blocks of a graph, against slow and obvious ways."""

import functools

import networkx as nx
import numpy as np
import pytest

import mpif
from depth import seeds
from mpif_base.blocks import find_blocks, survivors
from mpif_models.portfolio import exact


@pytest.mark.parametrize("seed", range(30))
def test_blocks_agree_with_networkx(seed):
    graph = nx.gnm_random_graph(14, 12 + seed // 2, seed)
    links, piece = nx.to_numpy_array(graph) > 0, graph.subgraph(nx.node_connected_component(graph, 0))
    label, head, _ = blocks = find_blocks(links, 0)
    ours = {frozenset([head[first], *np.flatnonzero(label == first)]) for first in set(label[label >= 0])}
    assert ours == set(map(frozenset, nx.biconnected_components(piece)))
    core = blocks.core(root_may_fail=False)
    for node in set(piece) - set(np.flatnonzero(core)):
        gate = blocks.gates(core)[node]
        assert core[gate] and not nx.has_path(graph.subgraph(set(graph) - {gate}), 0, node)
    assert survivors(links, np.ones(len(links), bool), None).all() == nx.is_biconnected(graph)


@pytest.mark.slow
def test_nodes_whose_relaxation_has_no_solution_fall(data, monkeypatch):
    """In this sparse graph many do, though each constraint by itself can still be met."""
    monkeypatch.setattr(exact, "Options", functools.partial(exact.Options, searches=("set cover",)))
    rules = {"problem": "set-cover", "r": 1, "cover_radius": 1, "root": "any", "survivable": True}
    problem = mpif.read(data / "dominating/v70_d5.csv.gz", **rules)
    results = [mpif.solve(problem, "exact", seed=seed, time_limit=600) for seed in range(30)]
    assert {(result.status, result.objective) for result in results} == {("optimal", 34)}
    assert {result.statistics["proved_by"] for result in results} == {"set cover"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(12))
def test_the_compiled_tree_agrees_with_a_formulation_beyond_brute_force(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(15, 4, 0.4, seed=seed)
    rules = {
        "root": "any" if seed % 2 else 0,
        "survivable": seed % 4 < 2,
        "costs": rng.integers(1, 2 + seed % 3 * 4, 15),
    }
    problem = mpif.Problem.from_graph(graph, problem="set-cover", r=1, cover_radius=1, **rules)
    monkeypatch.setattr(exact, "Options", functools.partial(exact.Options, searches=("set cover",)))
    ours, theirs = mpif.solve(problem, "exact", warm_start="none"), mpif.solve(problem, "mip")
    assert (ours.status, ours.objective) == (theirs.status, theirs.objective)
