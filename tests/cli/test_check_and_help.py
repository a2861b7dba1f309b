"""Plans side by side and in other scenarios, and the groups of the help."""

import json
import re

import pytest
import typer

import mpif
from mpif._cli import app, help

TOWNS = "id,x,y,pop,children,ward\na,0,0,9,1,west\nb,2000,0,1,1,west\nc,6000,0,1,9,east\n"


@pytest.fixture
def towns(write):
    write("b\n", "ministry.txt")
    return write(TOWNS, "towns.csv"), "--crs=32632"


def test_plans_side_by_side(cli, towns, write, tmp_path):
    cli("solve", *towns, "-p1", "--problem=cover", "--cover-radius=1km", "-o", "ours.json")
    write("a\nc\n", "two.txt")
    command = "check", *towns, "ministry.txt", "ours.json", "two.txt", "--within=3km", "--group-by=ward"
    table = json.loads(cli(*command, "--json", "-o", "plans.html", "-o", "plans.xlsx").stdout)
    keys = "plan", "feasible", "objective", "only_here", "% within 3,000 m"
    assert [[row[key] for key in keys] for row in table["rows"]] == [
        ["ministry.txt", True, 10, ["b"], pytest.approx(1000 / 11)],
        ["ours.json", True, 2, [], pytest.approx(1000 / 11)],
        ["two.txt", True, 1, ["c"], 100],
    ]
    assert [row["covered_percent"] for row in table["service"] if row["group"] == "west"] == [10, 90, 90]
    assert table["notes"] == [] and "<h1>3 plans side by side</h1>" in (tmp_path / "plans.html").read_text()
    assert re.search(r"ours\.json +yes +1 ", cli(*command).stdout)


def test_a_plan_that_breaks_a_rule_still_has_its_figures(cli, towns, write):
    plans = write("a\nb\n", "good.txt"), write("b\nc\n", "apart.txt"), write("nowhere\n", "unknown.txt")
    rows = json.loads(cli("check", *towns, *plans, "-r3km", "--json", code=1).stdout)["rows"]
    assert [(row["feasible"], row["objective"], row["worst_distance"]) for row in rows] == [
        (True, 4000, 4000),
        (False, 18_000, 2000),
        (False, None, None),
    ]
    assert "has no site 'nowhere'" in rows[2]["violations"][0]


def test_a_list_without_the_existing_sites_fails_beside_a_saved_plan(cli, towns):
    cli("solve", *towns, "-p3", "--open=a,c", "-o", "ours.json")
    rows = json.loads(cli("check", *towns, "ours.json", "ministry.txt", "--json", code=1).stdout)["rows"]
    assert [row["feasible"] for row in rows] == [True, False] and "site a must be open" in rows[1]["violations"][1]


def test_plans_for_different_rules_get_a_note(cli, towns):
    for name, rule in (("one", "-p1"), ("two", "-p2"), ("center", "--problem=center")):
        cli("solve", *towns, "-p1", rule, "-o", f"{name}.json")
    assert "different rules" not in cli("check", *towns, "one.json", "two.json").stdout
    assert "different rules" in cli("check", *towns, "one.json", "center.json").stdout
    assert "for one plan" in cli("check", *towns, "one.json", "two.json", "--build-order", code=2).stderr


def test_the_same_plan_for_other_demands(cli, towns, write, tmp_path):
    cli("solve", *towns, "-p1", "-o", "plan.json")
    answer = json.loads(cli("check", *towns, "plan.json", "--column", "demand=children", "--json").stdout)
    assert (answer["feasible"], answer["objective"]) == (True, 56_000) and "other demands" in answer["notes"][0]
    children = mpif.read(towns[0], crs=32632, columns={"demand": "children"})
    assert mpif.check(children, tmp_path / "plan.json") == mpif.Verdict(56_000, ())


@pytest.mark.parametrize("order", [1, -1])
def test_a_false_objective_still_fails_for_the_same_demands(cli, towns, write, tmp_path, order):
    plan = json.loads(cli("solve", *towns, "-p1", "--json").stdout)
    header, *rows = TOWNS.splitlines()
    write("\n".join([header, *rows[::order]]), "towns.csv")
    done = cli("check", *towns, write(json.dumps(plan | {"objective": 1})), "--column", "demand=pop", code=1)
    assert "the plan claims 1, but its value is 8,000" in done.stdout


def test_the_same_plan_in_minutes_keeps_its_radius(cli, towns):
    cli("solve", *towns, "-p1", "--problem=cover", "--cover-radius=2km", "-o", "plan.json")
    answer = json.loads(cli("check", *towns, "plan.json", "--speed=4km/h", "--json").stdout)
    assert (answer["objective"], answer["settings"]["cover_radius"]) == (1, 30)
    cli("solve", *towns, "-p1", "--speed=4km/h", "-o", "timed.json")
    assert cli("check", *towns, "timed.json").stdout.startswith("feasible, objective 120 ")


def test_a_given_plan_has_a_build_order_and_failures(cli, towns, write):
    answer = json.loads(cli("check", *towns, write("c\nb\na\n"), "-r4km", "--build-order", "--json").stdout)
    assert [(step["site"], step["objective"]) for step in answer["build_order"]] == [("b", 4000), ("c", 0)]
    assert all(step["proved"] for step in answer["build_order"])
    assert [(each["site"], each["cut_off"], each["lost"]) for each in answer["failures"]] == [
        ("a", 2, 11),
        ("b", 1, 0),
        ("c", 0, 0),
    ]


def test_each_flag_of_solve_is_in_one_group(cli):
    flags = [each.opts[0] for each in typer.main.get_command(app).commands["solve"].params if each.opts[0][0] == "-"]
    assert sorted(" ".join(help.GROUPS.values()).split()) == sorted(flags)
    text = cli("solve", "--help").stdout
    assert text.index("Start here:") < text.index("\n  -p N") < text.index("\nWhat can a mast see?\n  --terrain FILE")
    assert all(text.count(f"\n  {flag}{end}") <= 1 for flag in flags for end in " ,")
    assert "\n  --seeds" in cli("compare", "--help").stdout
