import dataclasses
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import mpif
from oracle import line


def test_a_problem_is_immutable_and_detached_from_its_input():
    matrix = np.array([[0.0, 3], [3, 0]])
    problem = mpif.Problem.from_matrix(matrix, p=1)
    matrix[0, 1] = problem.distances[1, 0] = 99
    assert problem.distances.tolist() == [[0, 3], [3, 0]]
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.p = 2
    with pytest.raises(ValueError, match="read-only"):
        problem.demands[0] = 5
    assert (problem.replace(p=2).p, problem.replace(p=None).p, problem.p) == (2, None, 1)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"p": 7}, "p is 7, but there are only 6 sites"),
        ({"p": 0}, "whole number"),
        ({"p": 2.5}, "whole number"),
        ({"r": -1}, "0 or more"),
        ({"r": float("nan")}, "0 or more"),
        ({"r": "5km"}, "known unit"),
        ({"root": "9"}, "the root '9' is not a site"),
        ({"root": "any"}, "needs a link radius"),
        ({"r": 10, "closed": [0]}, "both the root and closed"),
        ({"open": [1], "closed": [1]}, "both open and closed"),
        ({"p": 2, "r": 10, "open": [1, 2]}, "3 sites must be open"),
        ({"problem": "cover"}, "--cover-radius"),
        ({"problem": "obnoxious", "p": 2, "r": 5}, "has no links"),
        ({"problem": "obnoxious"}, "give -p"),
        ({"problem": "medain"}, "did you mean 'median'"),
        ({"budgit": 3}, "did you mean 'budget'"),
        ({"demands": [1, 2]}, "a list of 6"),
        ({"costs": [1, 1, -1, 1, 1, 1]}, "the cost of '2' is -1"),
    ],
)
def test_bad_settings(rules, message):
    with pytest.raises(mpif.InputError, match=message):
        line(**rules)


@pytest.mark.parametrize("matrix", [[[0, -1]], [[0, float("nan")]], [], [1, 2], [[1], [1, 2]], [["a"]]])
def test_bad_matrices(matrix):
    with pytest.raises(mpif.InputError):
        mpif.Problem.from_matrix(matrix)


def test_links_need_distances_between_sites():
    with pytest.raises(mpif.InputError, match="--links"):
        mpif.Problem.from_matrix(np.ones((3, 2)), r=1)
    overlapping = mpif.Problem.from_matrix([[9, 9], [0, 4], [4, 0]], client_ids="abc", site_ids="bc", r=3, p=2)
    assert "r = 4 is the smallest" in mpif.solve(overlapping).message


def test_great_circles_and_units():
    problem = mpif.Problem.from_points([(0, 0), (0, 1), (179.5, 0), (-179.5, 0)], geographic=True, r="800m")
    assert problem.distances[[0, 2], [1, 3]] == pytest.approx(111.195, abs=1e-3)  # one degree
    assert (problem.r, problem.replace(r="5 KM").r, problem.replace(r="1mi").r) == (0.8, 5, 1.609344)
    with pytest.raises(mpif.InputError, match="swapped, or projected"):
        mpif.Problem.from_points([(37.7, -122.4)], geographic=True)


def test_a_directed_multigraph_is_travelled_from_client_to_site_by_its_shortest_edges():
    graph = nx.MultiDiGraph(
        [(1, 2, {"length": 9}), (1, 2, {"length": 4}), (2, 3, {"length": 0}), (3, 1, {"length": 7})]
    )
    graph.nodes[2]["demand"] = 5
    problem = mpif.Problem.from_graph(graph, sites=[3, 1])
    assert problem.distances.tolist() == [[4, 0], [0, 7], [0, 7]]
    assert problem.demands.tolist() == [0, 5, 0]
    graph.add_edge(3, 2)
    with pytest.raises(mpif.InputError, match="length of edge 3–2"):
        mpif.Problem.from_graph(graph)


@pytest.mark.parametrize(
    ("plan", "rules", "word"),
    [
        ([0, 1], {"p": 3}, "count"),
        ([], {}, "count"),
        ([1, 2], {"r": 10}, "root"),
        ([0, 1, 3, 4], {"r": 10}, "connectivity: site 3, 4 cannot reach the root 0"),
        ([0, 9], {}, "no site '9'"),
        ([0, 0], {}, "listed 2 times"),
        ([0], {"open": [2]}, "must be open"),
        ([0], {"closed": [0]}, "must stay closed"),
        ([0, 1], {"costs": 3, "budget": 5}, "budget: the plan costs 6"),
        ([0], {"max_distance": 40}, "client 5"),
    ],
)
def test_check_names_the_broken_rule(plan, rules, word):
    verdict = mpif.check(line(**rules), plan)
    assert not verdict.feasible
    assert word in verdict.violations[0]


def test_conventions():
    # Sites 0 and 1 leave the clients 10 + 20 + 30 + 40 away. Both radii are inclusive.
    assert mpif.check(line(r=10, costs=7), [0, 1]) == mpif.Verdict(107, ())
    assert mpif.check(line(r=10, costs=7, charge_root=True), [0, 1]).objective == 114
    assert mpif.check(line(costs=7), [0, 1]).objective == 114
    cover = line(problem="cover", cover_radius=10, costs=7)
    assert [mpif.check(cover.replace(**rules), [1]).objective for rules in ({}, {"alpha": 2}, {"budget": 9})] == [
        10,
        17,
        3,
    ]
    assert not mpif.check(mpif.Problem.from_matrix([[0, 1], [2, 0]], r=1), [0, 1]).feasible


@pytest.mark.slow
def test_importing_is_light_and_engines_stay_apart():
    script = (
        "import sys, mpif; mpif.read('example:wildfire'); mpif.check; mpif.solve\n"
        "assert not {'pyomo', 'numba', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    for module, others in (
        ("mpif_models.portfolio.exact", "mpif_heuristics"),
        ("mpif_heuristics.network.lns", "mpif_models"),
    ):
        script = f"import sys, {module}; assert not {{'mpif', '{others}'}} & set(sys.modules)"
        subprocess.run([sys.executable, "-c", script], check=True)
