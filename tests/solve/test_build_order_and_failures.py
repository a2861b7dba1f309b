"""The order in which to build a plan, and what the loss of each site does, against slow and obvious versions."""

import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpif
from oracle import line

RULES = st.fixed_dictionaries(
    {"p": st.integers(3, 7), "r": st.sampled_from([35, 50]), "root": st.sampled_from([0, "any", [0, 1]])},
    optional={"cover_radius": st.sampled_from([15, 30]), "max_hops": st.integers(2, 3)},
)


def random_problem(seed, rules):
    rng, rules = np.random.default_rng(seed), dict(rules)
    if rules["root"] == "any":
        rules.pop("max_hops", None)
    kind = "cover" if "cover_radius" in rules else "median"
    return mpif.Problem.from_points(
        rng.uniform(0, 100, (14, 2)), demands=rng.integers(1, 99, 14), problem=kind, **rules
    )


def links_among(problem, sites):
    graph = nx.empty_graph(sites)
    graph.add_edges_from((a, b) for a in sites for b in sites if problem.distances[int(a), int(b)] <= problem.r)
    return graph


def roots_of(problem):
    return [] if problem.root == "any" else list(problem.root)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 999), RULES)
def test_each_step_is_a_valid_network_and_is_compared_with_the_optimum(seed, rules):
    problem = random_problem(seed, rules)
    result, built = mpif.solve(problem, build_order=True), roots_of(problem)
    for step in result.build_order:
        built.append(step.site)
        smaller = problem.replace(p=len(built))
        assert mpif.check(smaller, built) == mpif.Verdict(pytest.approx(step.objective), ())
        assert step.proved and step.best == pytest.approx(mpif.solve(smaller).objective)
    assert not result.sites or sorted(built) == sorted(result.sites)


def test_the_site_that_helps_most_comes_first(tmp_path):
    result = mpif.solve(line(5, p=3, open=[0], demands=[1, 0, 3, 0, 2]), build_order=True)
    # Site 2 alone leaves 2 people 20 away. Site 4 alone leaves 3 people 20 away.
    assert [step[:3] for step in result.build_order] == [("2", 40, pytest.approx(40 / 6)), ("4", 0, 0)]
    mpif.save(result, tmp_path / "plan.json")
    assert mpif.load_result(tmp_path / "plan.json") == result
    assert json.loads(result.to_json())["build_order"][0].keys() >= {"site", "objective"}


def test_a_step_can_be_behind_the_best_plan_of_its_size():
    first, last = mpif.solve(line(3, p=2, demands=[3, 2, 3]), build_order=True).build_order
    assert (first.objective, first.best, first.proved, last.objective, last.best) == (80, 60, True, 20, 20)


def test_relays_that_serve_nobody_come_first_if_they_lead_to_many():
    problem = line(5, p=5, r=10, root=1, problem="cover", cover_radius=1, demands=[5, 0, 0, 0, 90])
    assert [step.site for step in mpif.solve(problem, build_order=True).build_order] == ["2", "3", "4", "0"]


def test_a_root_that_is_charged_is_built_first():
    result = mpif.solve(line(3, p=2, r=10, charge_root=True), build_order=True)
    assert [step.site for step in result.build_order] == ["0", "1"]


def test_existing_sites_that_are_apart_are_joined_first():
    result = mpif.solve(line(5, p=5, r=10, root=1, open=[4], demands=[99, 1, 1, 1, 1]), build_order=True)
    assert [step.site for step in result.build_order] == ["2", "3", "0"]
    assert result.warnings == ("the existing sites are not one network until step 2 of the build order",)


def test_a_set_cover_is_compared_by_the_share_that_it_covers():
    result = mpif.solve(line(6, problem="set-cover", cover_radius=10, demands=[1, 1, 3, 3, 1, 2]), build_order=True)
    figures = [(step.site, step.objective, 11 * step.share_served, 11 * step.best_share) for step in result.build_order]
    assert figures == [("4", 1, pytest.approx(6), pytest.approx(7)), ("1", 2, 11, 11)]


@pytest.mark.parametrize(
    ("rules", "objectives"),
    [
        ({"p": 2, "capacity": 3}, [None, 40]),
        ({"p": 2, "max_distance": 10}, [None, 40]),
        ({"p": 2, "problem": "center"}, [40, 10]),
        ({"p": 2, "problem": "dispersion"}, [None, 50]),
        ({"p": 2, "problem": "obnoxious"}, [150, 100]),
    ],
)
def test_every_kind_has_an_order(rules, objectives):
    result = mpif.solve(line(6, **rules), build_order=True)
    assert [step.objective for step in result.build_order] == objectives and not result.warnings


def test_a_heuristic_proves_no_step_and_no_new_site_has_no_order():
    assert [step.proved for step in mpif.solve(line(9, p=3), "vns", build_order=True).build_order] == [False] * 3
    assert "has no new site" in mpif.solve(line(p=1, open=[0]), build_order=True).warnings[0]


def test_ctrl_c_while_the_order_is_worked_out_keeps_the_plan(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("mpif._solve.build_steps.build_order", interrupt)
    result = mpif.solve(line(p=2), build_order=True)
    assert (result.objective, result.interrupted, result.build_order) == (40, True, ())


@settings(max_examples=25)
@given(
    st.integers(0, 999), st.sampled_from([{}, {"problem": "cover", "cover_radius": 25}]), st.sampled_from([[], [0, 1]])
)
def test_without_links_each_step_is_the_best_of_the_plans_other_sites(seed, rules, standing):
    rng = np.random.default_rng(seed)
    problem = mpif.Problem.from_points(rng.uniform(0, 100, (14, 2)), demands=rng.integers(1, 99, 14), **rules)
    result, built = mpif.solve(problem.replace(p=6, open=standing), build_order=True), list(map(str, standing))
    for step in result.build_order:
        values = [mpif.check(problem, [*built, site]).objective for site in set(result.sites) - set(built)]
        assert step.objective == pytest.approx(min(values))
        built.append(step.site)


@settings(max_examples=40)
@given(st.integers(0, 999), RULES.filter(lambda rules: rules["root"] != "any"))
def test_failures_agree_with_a_recomputation(seed, rules):
    problem = random_problem(seed, rules)
    result, reach = mpif.solve(problem), problem.cover_radius or 1e9

    def trips(sites):
        return problem.distances[:, [int(site) for site in sites]].min(axis=1, initial=np.inf)

    assert [failure.site for failure in result.failures] == list(result.sites)
    for failure in result.failures:
        rest = links_among(problem, set(result.sites) - {failure.site})
        layers = list(nx.bfs_layers(rest, [root for root in roots_of(problem) if root in rest]))
        joined, working = (sum(layers[: most + 1], []) for most in (99, problem.max_hops or 99))  # noqa: RUF017
        before, after = trips(result.sites), trips(working)
        assert (failure.cut_off, failure.beyond_hops) == (len(rest) - len(joined), len(joined) - len(working))
        assert failure.lost == problem.demands[(before <= reach) & (after > reach)].sum()
        assert failure.displaced == problem.demands[(before <= reach) & (after > before)].sum()


def test_without_a_root_the_piece_that_serves_most_carries_on():
    problem = line(4, p=4, r=10, root="any", problem="cover", cover_radius=1, demands=[9, 1, 1, 1])
    assert [(each.cut_off, each.lost) for each in mpif.solve(problem).failures] == [(0, 9), (2, 3), (1, 2), (0, 1)]


def test_a_client_that_is_covered_twice_keeps_its_service():
    problem = line(3, p=2, closed=[1], problem="cover", cover_radius=10, cover_times=2, demands=[1, 5, 0])
    assert [each.lost for each in mpif.solve(problem).failures] == [1, 0]


@pytest.mark.parametrize(("max_hops", "warned"), [(2, True), (3, False)])
def test_a_ring_may_survive_only_beyond_its_hop_limit(max_hops, warned):
    result = mpif.solve(mpif.Problem.from_graph(nx.cycle_graph(5), p=5, r=1, survivable=True, max_hops=max_hops))
    assert [each.beyond_hops for each in result.failures] == [0, warned, 0, 0, warned]
    words = "if any one of 1, 4 fails, the network stays connected, but exceeds the hop limit of 2"
    assert [each.partition(";")[0] for each in result.warnings] == [words] * warned


@pytest.mark.parametrize("sizes", [[1, 2], [2, 1]])
def test_a_sweep_says_when_a_larger_plan_drops_a_site(sizes):
    table = mpif.sweep(line(3, demands=[3, 2, 3]), p=sizes, within=5, executor=1)
    assert {row["p"]: (row["dropped"], row["% within 5"]) for row in table} == {1: (None, 25), 2: (["1"], 75)}
    assert table.notes[0] == "The plan for p = 2 drops 1 from the smaller one for p = 1."
