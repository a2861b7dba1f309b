"""A map draws what was given: cells, roads, boundaries and the sea. A user's text stays text wherever it goes."""

import csv
import json
from xml.etree import ElementTree

import geopandas
import networkx as nx
import numpy as np
import openpyxl
import pytest
import shapely

import mpif
from mpif._core.results.result import scene_of
from mpif._write.maps import background
from mpif._write.maps.chart import chart_of
from mpif._write.maps.look import client_marks, rgb


def drawn(result):
    chart, scene = chart_of(result.problem), scene_of(result)
    extent = background.extent_of(result.problem, chart)
    return background.background_of(
        scene, chart, extent + np.outer([-1, 1], np.ptp(extent, axis=0)) / 9, client_marks(scene)
    )


def grid(rows, corner=(500_000, 5_000_000), size=1000):
    header = f"ncols {len(rows[0])}\nnrows {len(rows)}\nxllcorner {corner[0]}\nyllcorner {corner[1]}\ncellsize {size}\n"
    return header + "".join(" ".join(map(str, row)) + "\n" for row in rows)


def test_each_cell_is_drawn_in_its_place_and_shaded_by_its_people(write):
    path = write(grid([[0, 0, 0, 0], [0, 100, 0, 1], [0, 0, 0, 100]]), "people.asc")
    (picture,) = drawn(mpif.solve(mpif.read(path, crs=32632, problem="cover", cover_radius="1km", p=1))).pictures
    assert picture.corner.tolist() == [501_000, 5_002_000] and picture.steps.tolist() == [[1000, 0], [0, -1000]]
    (full, empty, few), (*_, covered) = picture.pixels
    assert full[3] == covered[3] > few[3] > empty[3] == 0
    assert (full[:3].tolist(), covered[:3].tolist()) == (rgb("uncovered").tolist(), rgb("coverage").tolist())


def test_merged_cells_across_the_date_line_stay_side_by_side(write):
    path = write(grid([[1, 2, 3, 4], [1, 1, 1, 1]], (179.8, -17), 0.1), "people.asc")
    (picture,) = drawn(mpif.solve(mpif.read(path, crs=4326, merge_cells=2, p=1))).pictures
    assert picture.pixels.shape == (1, 2, 4) and picture.steps[1, 1] == pytest.approx(-22.24, abs=0.01)


def test_the_cells_of_a_census_table_and_of_a_huge_grid(write, monkeypatch):
    result = mpif.solve(mpif.read(write("grid,pop\n1kmN2689E4337,5\n1kmN2689E4340,7\n"), crs=3035, p=1))
    assert (drawn(result).pictures[0].pixels[0, :, 3] > 0).tolist() == [True, False, False, True]
    monkeypatch.setattr(background, "MOST_PIXELS", 1)
    assert drawn(result).pictures[0].pixels.shape == (1, 2, 4)


def segments(lines):
    pairs = np.stack([lines[:-1], lines[1:]], axis=1).round()
    return {tuple(sorted(map(tuple, pair.tolist()))) for pair in pairs if np.isfinite(pair).all()}


def test_roads_follow_their_course_and_leave_out_the_ways_to_the_doors(write):
    graph = nx.Graph([(1, 2, {"length": 9, "geometry": "LINESTRING (0 0, 50 80, 100 0)"}), (2, 3, {"length": 9})])
    nx.set_node_attributes(graph, {1: (0, 0), 2: (100, 0), 3: (100, 100)}, "pos")
    problem = mpif.read(write("x,y\n0,30\n130,90\n"), distances=graph, snap="door", crs="none", p=1)
    result = mpif.solve(problem)
    assert segments(drawn(result).lines["road"]) == {((0, 0), (50, 80)), ((50, 80), (100, 0)), ((100, 0), (100, 100))}
    assert 'class="road"' in result._repr_html_()
    assert "road" in [text.get_text() for text in mpif.plot(result).get_legend().get_texts()]


def test_real_roads_in_another_crs_lie_beneath_the_places_and_are_thinned_if_need_be(data, write, monkeypatch):
    places = write("lon,lat\n-9.17,38.725\n-9.16,38.735\n")
    result = mpif.solve(mpif.read(places, distances=data / "roads" / "campolide.graphml", snap="edge", p=1))
    roads = drawn(result).lines["road"]
    assert all(np.nanmin(np.linalg.norm(roads - spot, axis=1)) < 0.15 for spot in chart_of(result.problem).sites)
    monkeypatch.setattr(background, "MOST_VERTICES", 1000)
    assert 100 < np.isfinite(drawn(result).lines["road"][:, 0]).sum() <= 1000 < len(roads)


def test_nodes_without_coordinates_are_drawn_where_their_roads_end(data):
    problem = mpif.read(data / "roads" / "piedmont.graphml", unit="m", p=3)
    result, chart = mpif.solve(problem.replace(problem="cover", cover_radius=500)), chart_of(problem)
    straight = 1000 * np.linalg.norm(chart.clients[:, None] - chart.sites, axis=2)
    assert np.quantile(straight / (problem.distances + 1), 0.99) < 1 and 2 < np.ptp(chart.sites[:, 0]) < 5
    assert len(drawn(result).lines["road"]) > 2000 and "where its roads end" in result._repr_html_()


@pytest.mark.parametrize(
    ("level", "stated", "is_sea"), [(0, None, True), (-900, None, True), (1, None, True), (1, "land", False)]
)
def test_the_sea_is_blue(write, level, stated, is_sea):
    terrain = write(grid([[level] * 15 + [50 + row] * 15 for row in range(30)], size=100), "coast.asc")
    points = [(500_800, 5_000_500), (502_500, 5_002_500)]
    problem = mpif.Problem.from_points(points, crs=32632, terrain=terrain, below_sea_level=stated, p=2, r=9e3)
    chart, scene = chart_of(problem), scene_of(mpif.solve(problem))
    shown = background.background_of(scene, chart, np.array([[500_000, 5_000_000], [503_000, 5_003_000]]), None)
    pixels = shown.pictures[0].pixels[..., :3].astype(int)
    is_blue = (np.abs(pixels - rgb("sea")) <= 3).all(axis=2)[len(pixels) // 2]
    assert ("sea" in shown.marks, is_blue[int(0.45 * len(is_blue))]) == (is_sea, is_sea)
    assert not is_blue[int(0.55 * len(is_blue)) :].any()


@pytest.mark.parametrize(
    "text",
    ["=1+1", "</title><script>alert(1)</script>", "<r><t>x</t></r>", "$\\frac$ & ]]>", "http://a.example", "_x0041_"],
)
def test_a_title_an_areas_name_and_an_id_stay_text(tmp_path, text):
    places = geopandas.GeoDataFrame({"id": [text, "b"]}, geometry=shapely.points([(8, 50), (8.1, 50.1)]), crs=4326)
    areas = geopandas.GeoDataFrame({"district": [text]}, geometry=[shapely.box(7.9, 49.9, 8.2, 50.2)], crs=4326)
    problem = mpif.read(places, areas=areas, p=2, r=99, root="b")
    result = mpif.solve(problem, group_by="district", build_order=True)

    def saved(ending, **options):
        mpif.save(result, path := tmp_path / f"plan.{ending}", title=text, **options)
        return path

    book = openpyxl.load_workbook(saved("xlsx"))
    cells = [
        book[sheet][at] for sheet, at in {"Summary": "B2", "Sites": "A2", "Service": "A3", "Build order": "B2"}.items()
    ]
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {(text, "s", None)}
    row = next(csv.DictReader(saved("csv", sites_only=True).read_text().splitlines()))
    assert row["site"] == row["district"] == ("'" if text[0] == "=" else "") + text
    for ending, names in (("kml", 3), ("gpx", 2)):  # the title and the site, and in KML the client too
        assert [name.text for name in ElementTree.parse(saved(ending)).findall(".//{*}name")].count(text) == names
    assert ElementTree.parse(saved("svg")).findall(".//{*}script") == []
    assert mpif.plot(result, title=text).get_title() == text
    page = saved("html").read_text()
    assert page.count("<script>") == 1 and "<r>" not in page and page.count('class="area"') == 1
    assert json.loads(saved("geojson").read_text())["features"][0]["properties"]["district"] == text
