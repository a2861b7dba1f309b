"""Values by label or by position, masks, spellings, statuses and lists of links."""

import json

import numpy as np
import pandas as pd
import pytest

import mpif
from oracle import line


def named(**settings):
    return mpif.Problem.from_points([(0, 0), (1, 0), (5, 0)], client_ids=list("abc"), **settings)


@pytest.mark.parametrize(
    ("index", "demands", "doubted"),
    [("cab", [2, 3, 1], False), (range(3), [1, 2, 3], False), ("xyz", [1, 2, 3], False), ("cxa", [1, 2, 3], True)],
)
def test_a_series_goes_by_its_index_where_that_holds_the_ids(index, demands, doubted):
    problem = named(demands=pd.Series([1, 2, 3], index=list(index)))
    assert (problem.demands.tolist(), bool(problem.warnings)) == (demands, doubted)
    assert problem.replace(p=1).warnings == problem.warnings
    assert problem.replace(demands=1).warnings == ()


def test_a_longer_series_and_a_shuffled_frame():
    assert named(costs=pd.Series({"z": 9, "c": 3, "b": 2, "a": 1})).costs.tolist() == [1, 2, 3]
    frame = pd.DataFrame({"x": [0, 1, 5], "y": 0, "pop": [1, 2, 3]}).iloc[[2, 0, 1]]
    problem = mpif.Problem.from_points(frame[["x", "y"]].to_numpy(), demands=frame["pop"])
    assert (problem.demands.tolist(), "by position" in problem.warnings[0]) == ([3, 1, 2], True)


def test_masks(write):
    for mask in ([False, False, True], np.arange(3) == 2, pd.Series({"c": True, "a": False, "b": False})):
        assert named(open=mask).open == ("c",)
        assert mpif.read(write("id,x,y\na,0,0\nb,1,0\nc,5,0\n"), closed=mask).closed == ("c",)
    with pytest.raises(mpif.InputError, match="mask for open has 2 entries"):
        named(open=[True, False])


def test_zeros_and_ones_for_each_site():
    result = mpif.solve(line(3, open=[0, 0, 1], p=2))
    assert (result.sites, "read as the ids 0, 1" in result.warnings[0]) == (("0", "1"), True)
    assert line(3, open=[0, 1]).warnings == ()
    with pytest.raises(mpif.InputError, match="True and False"):
        named(open=[0, 0, 1])


@pytest.mark.parametrize("ids", [("Depot", "depot"), ("Old Mill", "Old  Mill"), ("Z\xfcrich", "Zu\u0308rich")])
def test_a_doubt_reaches_the_json_and_the_report(ids, tmp_path):
    result = mpif.solve(mpif.Problem.from_matrix([[1, 2]], site_ids=ids, p=1))
    mpif.save(result, tmp_path / "report.html")
    assert "differ only in case" in json.loads(result.to_json())["warnings"][0]
    assert "differ only in case" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "text", ["from,to\na,c\n", "site1,site2,seen\nc,a,yes\n", "one,other\nc,a\n", "a,c\nc,c\n", None]
)
def test_a_plain_list_of_pairs_that_can_link(write, text):
    links = [("c", "a")] if text is None else write(text, "links.csv")
    problem = mpif.read(write("id,x,y\na,0,0\nb,1,0\nc,5,0\n"), links=links, r=9)
    assert [mpif.check(problem, plan).feasible for plan in (["a", "c"], ["a", "b"])] == [True, False]
    assert not mpif.check(problem.replace(r=4), ["a", "c"]).feasible


def test_links_that_are_zeros_and_ones_or_unknown():
    assert "all 0 or 1" in named(links=np.eye(3, dtype=bool)[::-1], r=1).warnings[0]
    with pytest.raises(mpif.InputError, match="the link's end 'd' is not a site"):
        named(links=[("a", "d")])


def test_statuses(write):
    path = write("id,x,y,status,built\na,0,0,Required,0\nb,1,0,existing,1\nc,2,0,Yes,\nd,3,0,no,true\n")
    assert mpif.read(path).open == ("a", "b", "c")
    assert mpif.read(path, columns={"status": "built"}).open == ("b", "d")
    assert mpif.read(path, columns={"status": "none"}).open == ()
    assert "--column status=FacilityType" in mpif.read(write("x,y,FacilityType\n0,0,Required\n")).warnings[0]


def test_what_is_said_of_demand(write):
    path = write("id,x,y,Households\na,0,0,5\n")
    assert "--column demand=Households" in mpif.read(path).warnings[0]
    assert mpif.read(path, columns={"demand": "none"}).warnings == mpif.read(path, demands=2).warnings == ()
    trips = write("client,site,distance\na,a,1\n", "trips.csv")
    assert "no demand column" in mpif.read(trips).notes[0]
    assert "no demand" not in " ".join(mpif.read(write("id,demand\na,5\n"), distances=trips).notes)
    assert "no demand" not in " ".join(
        mpif.read(path, distances=write("client,site,distance,demand\na,a,1,4\n", "t.csv")).notes
    )
