"""The next-best plans, against a ranking of every plan."""

import pytest

import depth
import mpif
from oracle import line, planners_toy, scattered, toy


@pytest.mark.parametrize("make", [toy, planners_toy])
def test_each_is_the_best_plan_that_contains_no_earlier_one(make):
    compared = 0
    for seed in depth.seeds(120):
        case = make(seed, most_sites=6)
        result, sign = mpif.solve(case.problem(), alternatives=3), -1 if case.rules["kind"] == "obnoxious" else 1
        if not result.sites:
            continue
        left = {frozenset(map(str, plan)): value for plan in case.plans() if (value := case.value(plan)) is not None}
        last = result.sites
        for other in result.alternatives:
            left = {plan: value for plan, value in left.items() if not plan >= set(last)}
            assert other.proved and other.objective == pytest.approx(left[frozenset(other.sites)])
            assert sign * other.objective == pytest.approx(min(sign * value for value in left.values()))
            assert other.loss == pytest.approx(sign * (other.objective - result.objective))
            last, compared = other.sites, compared + 1
        if len(result.alternatives) < 3:
            assert all(plan >= set(last) for plan in left) and "no other exists" in result.warnings[-1]
    assert compared >= 10


def test_a_heuristic_proves_none_of_them():
    result = mpif.solve(scattered(20, p=3, r=50), "vns", alternatives=2)
    assert [other.proved for other in result.alternatives] == [False, False]
    assert len({result.sites, *(other.sites for other in result.alternatives)}) == 3


def test_they_are_saved_and_shown(cli, write, tmp_path):
    places = write("id,x,y,demand\na,0,0,1\nb,1,0,3\nc,5,0,1\n")
    shown = cli("solve", places, "--crs=none", "-p1", "--alternatives=2", "-o", "plan.json").stdout
    assert shown.split("Alternatives")[1].split()[-7:] == ["3", "17", "12", "240", "yes", "b", "c"]
    assert mpif.load_result(tmp_path / "plan.json").alternatives == ((("a",), 8, 3, True), (("c",), 17, 12, True))


def test_their_number_is_checked():
    with pytest.raises(mpif.InputError, match="the number of alternatives is 0"):
        mpif.solve(line(p=2), alternatives=0)
