import csv
import dataclasses
import json
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import networkx as nx
import pytest

import mpif
from oracle import line

HOSTILE = "</title><img src=x onerror=alert(1)>$\\frac$"
PLACES = f"""name,lat,lon,demand,note,site
=1+1,50,8,1,@SUM(A1),x
{HOSTILE},50,8.01,1,-1.5,y
007,50,8.02,1,Zürich,z
far,50.2,8.03,2,+cmd,w
"""


@pytest.fixture
def result(write):
    return mpif.solve(mpif.read(write(PLACES), problem="cover", cover_radius="500m", r="1km", p=3))


def saved(value, path):
    mpif.save(value, path)
    return path


def test_json_reads_back_whole(result, tmp_path):
    path = saved(result, tmp_path / "plan.json")
    assert mpif.load_result(path) == result
    assert mpif.check(result.problem, path) == mpif.Verdict(2, ())


def test_a_stored_result_of_format_1_opens_whole():
    path = Path(__file__).parents[1] / "stored" / "result-1.json"
    stored = json.loads(path.read_text())
    assert stored.items() <= mpif.load_result(path).to_dict().items()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:60], "line .*damaged or cut short"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "version 2 .* upgrade mpif"),
        (lambda text: text.replace('"sites": [', '"sites": [[], '), '"sites" is .* damaged'),
        (lambda text: text.replace('"objective": 2.0', '"objective": "2"', 1), '"objective" is .* damaged'),
    ],
)
def test_a_damaged_or_newer_result(result, write, change, message):
    path = write(change(result.to_json()))
    for read in (mpif.load_result, lambda path: mpif.check(result.problem, path)):
        with pytest.raises(mpif.InputError, match=message):
            read(path)


@pytest.mark.parametrize(
    "text", ["0 1 2", "0, 1,2\n", "site\r\n0\r\n1\r\n2", "[0, 1, 2]", '{"sites": ["0", "1", "2"]}']
)
def test_plans_made_elsewhere(write, text):
    assert mpif.check(line(p=3, r=10), write(text)) == mpif.Verdict(60, ())


def test_csv_carries_columns_and_keeps_text_as_text(result, tmp_path):
    with saved(result, tmp_path / "plan.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["client"] for row in rows] == ["'=1+1", HOSTILE, "007", "far"]
    assert [row["note"] for row in rows] == ["'@SUM(A1)", "-1.5", "Zürich", "'+cmd"]
    assert [rows[3][key] for key in ("site", "covered", "input_site", "lat")] == ["", "False", "w", "50.2"]


def test_geojson(result, tmp_path):
    shapes = geopandas.read_file(saved(result, tmp_path / "plan.geojson"))
    assert shapes.kind.value_counts().to_dict() == {"site": 4, "client": 4, "assignment": 3, "link": 2}
    sites = shapes[shapes.kind == "site"]
    assert sites.role.tolist() == ["root", "relay", "open", "candidate"]
    assert (sites.note.iloc[2], sites.geometry.iloc[2].coords[0]) == ("Zürich", (8.02, 50))


def test_images(result, tmp_path):
    assert saved(result, tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(saved(result, tmp_path / "map.svg")).getroot().tag.endswith("svg")


@pytest.mark.parametrize("ending", ["json", "csv", "geojson", "gpkg", "html", "png"])
@pytest.mark.parametrize(
    "problem",
    [
        mpif.Problem.from_graph(nx.cycle_graph(12), p=3, r=2),
        mpif.Problem.from_matrix([[1, float("inf")], [2, 3], [4, 1]], p=1),
        mpif.Problem.from_matrix([[0]]),
        line(p=3, r=1),
    ],
    ids=["a graph", "a matrix", "one place", "no plan"],
)
def test_every_result_can_be_saved(problem, ending, tmp_path):
    content = saved(mpif.solve(problem), tmp_path / f"out.{ending}").read_bytes()
    assert content
    assert ending == "png" or b"nan" not in content.lower()


def test_notebook_display(result):
    shown = result._repr_html_()
    assert "<svg" in shown
    assert "&lt;img src=x" in shown
    assert "<img" not in shown
    assert "proved optimal" in dataclasses.replace(result, problem=None)._repr_html_()


def test_tables_keep_text_as_text():
    table = mpif.Table(({"name": "=a|b_<i>", "share_percent": 1.5}, {"name": "50%", "share_percent": None}))
    assert table.to_csv().split() == ["name,share_percent", "'=a|b_<i>,1.5", "50%,"]
    assert r"| =a\|b\_\<i\> | 1.5 |" in table.to_markdown()
    assert r"50\% & - \\" in table.to_latex()
    assert "&lt;i&gt;" in table._repr_html_()
