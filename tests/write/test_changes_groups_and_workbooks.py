"""What a planner takes away: the change, the service by group, the workbook, and the lists to build from."""

import json
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import mpif
from mpif._write import lists, sentences, wording, workbook
from mpif._write.maps.chart import chart_of

HOMES = "id,demand,ward\n=1+1,100,north\n007,300,north\n#N/A,100,south\n"
TIMES = "id,old,east,west\n=1+1,120,900,600\n007,900,300,700\n#N/A,1500,660,30\n"
CLINICS = "id,lat,lon,status\nold,50.8,-0.2,existing\neast,50.8,-0.1,\nwest,50.9,-0.3,\n"


@pytest.fixture
def files(write):
    return write(HOMES, "homes.csv"), "--sites", write(CLINICS, "clinics.csv"), "--distances", write(TIMES, "times.csv")


@pytest.fixture
def town(files):
    return mpif.read(files[0], sites=files[2], distances=files[4], unit="s", p=2)


def test_the_lead_is_the_change(town):
    result = mpif.solve(town)
    assert result.change == (("old",), ("east",), (864, 1500, 1), (336, 660, 1))
    assert sentences.lead(result) == [
        "Build 1 site, in addition to the 1 that stands already: east.",
        "The mean distance goes from 14.4 min to 5.6 min. The worst goes from 25 min to 11 min.",
        "400 of the 500 units of demand get a nearer site.",
    ]
    cover = mpif.solve(town.replace(problem="cover", cover_radius="10min"))
    assert "covered goes from 20% to 80%" in sentences.lead(cover)[1]
    assert "cover radius = 10 min" in wording.rules(cover.settings, cover.problem)


def test_existing_and_new_sites_look_different(town):
    result = mpif.solve(town)
    page = result._repr_html_()
    assert (page.count('class="existing"'), page.count('class="open"')) == (1, 1)
    assert {"existing site", "new site"} <= {text.get_text() for text in mpif.plot(result).get_legend().get_texts()}


def test_the_sites_keep_their_coordinates_if_only_the_clients_have_none(town):
    chart = chart_of(town)
    old, east, west = chart.sites
    assert chart.real and (east - old).tolist() == pytest.approx([7.02, 0], abs=0.01) and west[1] > old[1]
    assert np.linalg.norm(chart.clients - west, axis=1).argmin() == 2


def test_the_service_by_group(town, tmp_path):
    result = mpif.solve(town, within=["10min", 120], group_by="ward")
    assert result.service == (
        (None, 3, 500, 336, 660, 1, ((120, 0.2), (600, 0.8))),
        ("north", 2, 400, 255, 300, 1, ((120, 0.25), (600, 1))),
        ("south", 1, 100, 660, 660, 1, ((120, 0), (600, 0))),
    )
    assert result.service_before == (
        (None, 3, 500, 864, 1500, 1, ((120, 0.2), (600, 0.2))),
        ("north", 2, 400, 705, 900, 1, ((120, 0.25), (600, 0.25))),
        ("south", 1, 100, 1500, 1500, 1, ((120, 0), (600, 0))),
    )
    mpif.save(result, tmp_path / "plan.json")
    assert mpif.load_result(tmp_path / "plan.json") == result
    mpif.save(result, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text()
    assert "<td>north</td><td>2</td><td>400</td><td>11.8 min → 4.2 min</td>" in page and "<td>25.0 → 100.0</td>" in page
    assert "south gains most: there, the mean distance goes from 25 min to 11 min." in page


@pytest.mark.parametrize(
    ("options", "words"), [({"group_by": "wards"}, "'ward'"), ({"within": "5km"}, "compared with times")]
)
def test_a_bad_breakdown_is_refused(town, options, words):
    with pytest.raises(mpif.InputError, match=words):
        mpif.solve(town, **options)


def test_check_reports_on_todays_network(cli, files, write, tmp_path):
    command = "check", files[0], write("old\n", "today.txt"), *files[1:], "--unit=s"
    answer = json.loads(cli(*command, "--within=15min", "--json", "-o", "today.html").stdout)
    assert answer["service"][0]["within"] == [{"distance": 900, "share": 0.8}]
    assert "The distance to a site is 14.4 min on average" in (tmp_path / "today.html").read_text()
    assert "Nothing is saved" in cli(*command, "-p2", "-o", "other.html", code=1).stderr
    assert not (tmp_path / "other.html").exists()


def test_a_workbook_keeps_names_as_text_and_distances_as_numbers(town, tmp_path, monkeypatch):
    result = mpif.solve(town, within="10min")
    mpif.save(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Sites", "Clients", "Links", "Service", "If a site fails"]
    names, distances = (book["Clients"][column][1:] for column in "AC")
    assert [(each.value, each.data_type) for each in names] == [("=1+1", "s"), ("007", "s"), ("#N/A", "s")]
    assert [each.value for each in distances] == [2, 5, 11] and "min" in distances[0].number_format
    assert [row[:3] for row in book["Sites"].values] == [
        ("site", "lat", "lon"),
        ("old", 50.8, -0.2),
        ("east", 50.8, -0.1),
    ]

    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    mpif.save(result, tmp_path / "plan.xlsx")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["Clients 2"]["A2"].value == "#N/A"


@pytest.mark.slow
def test_a_sweep_shows_the_mean_distance_or_the_share(town):
    table = mpif.sweep(town, p=[1, 2], executor=1)
    axes = mpif.plot(table)
    assert "14.4 min" in repr(table) and json.loads(table.to_json())["rows"][0]["mean_distance"] == 864
    assert axes.get_ylabel() == "mean distance (min)" and axes.lines[0].get_ydata() == pytest.approx([14.4, 5.6])
    axes = mpif.plot(
        mpif.sweep(town.replace(problem="cover", cover_radius=1), cover_radius=["2min", "11min"], executor=1)
    )
    assert axes.lines[0].get_xydata().ravel() == pytest.approx([2, 40, 11, 100])


@pytest.fixture
def hill(write):
    """Two masts of 30 m, 2 km apart on a plain at 100 m. A ridge of 12 m stands a quarter of the way east."""
    row = " ".join("112" if column == 7 else "100" for column in range(25)) + "\n"
    terrain = write("ncols 25\nnrows 5\nxllcorner 499750\nyllcorner 4999750\ncellsize 100\n" + 5 * row, "hill.asc")
    write(pytest.importorskip("pyproj").CRS(32632).to_wkt("WKT1_ESRI"), "hill.prj")
    points, rules = [(500_000, 5_000_000), (502_000, 5_000_000)], {"p": 2, "r": "3km", "mast_height": 30}
    return mpif.Problem.from_points(points, site_ids=["west", "east"], crs=32632, terrain=terrain, **rules)


@pytest.mark.parametrize(("frequency", "zone"), [(None, None), (900, 161)])  # the zone's radius there is 11.2 m
def test_the_clearance_is_measured_at_the_ridge(hill, frequency, zone):
    result = mpif.solve(hill.replace(frequency=frequency))
    (link,) = lists.link_table(result).rows
    assert (link["clearance"], link["tightest_at"]) == (pytest.approx(17.96, abs=0.5), pytest.approx(500, abs=10))
    assert (link["bearing"], link["back_bearing"]) == (90, 270) and link["fresnel_zone_percent"] == pytest.approx(
        zone, abs=5
    )
    mast = lists.position_table(result).rows[0]
    assert (mast["lon"], mast["ground"], mast["mast"]) == (9, 100, 30)
    assert "terrain = hill.asc" in wording.rules(result.settings, result.problem)


@pytest.mark.parametrize("letter", ["a", "\N{GRINNING FACE}"])
def test_a_text_that_no_cell_holds_says_that_it_was_cut(letter, tmp_path):
    mpif.save(mpif.Result(status="unknown", warnings=(letter * 40_000, "b" * 32_767)), tmp_path / "a.xlsx")
    cut, whole = (row[1] for row in openpyxl.load_workbook(tmp_path / "a.xlsx").active.values if row[0] == "warning")
    assert cut.endswith(workbook.CUT) and len(cut.encode("utf-16-le")) <= 2 * 32_767
    assert whole == "b" * 32_767


@pytest.mark.parametrize("most_bytes", [0, 10_000])
def test_a_workbook_on_a_full_disk_is_one_error(most_bytes, cli, write, tmp_path):
    """A limit on the size of files stands in for the full disk."""
    write("x,y\n" + "".join(f"{at},{at % 7}\n" for at in range(300)), "places.csv")
    write("1\n", "plan.txt")
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes}))"
    done = cli("check", "places.csv", "plan.txt", "-p", 1, "-o", "a.xlsx", code=2, before=limit, afresh=True)
    assert "error: a.xlsx: cannot be written" in done.stderr
    assert "Exception ignored" not in done.stderr and not list(tmp_path.glob("*a.xlsx*"))


def test_a_missing_folder_for_temporary_files_is_one_error(monkeypatch, tmp_path):
    result = mpif.solve(mpif.read("example:wildfire", p=3))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(mpif.InputError, match=r"a\.gpkg: its temporary files cannot be written.*TMPDIR"):
        mpif.save(result, tmp_path / "a.gpkg")
    assert not list(tmp_path.glob("*a.gpkg*"))


def test_kml_links_have_names_and_join_the_mast_tops(hill, tmp_path):
    mpif.save(mpif.solve(hill), tmp_path / "plan.kml")
    link = ElementTree.parse(tmp_path / "plan.kml").findall(".//{*}Placemark")[-1]
    assert (link.findtext("{*}name"), link.findtext(".//{*}altitudeMode")) == ("west – east", "relativeToGround")
    assert [spot.split(",")[2] for spot in link.findtext(".//{*}coordinates").split()] == ["30.0", "30.0"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"r": "5min", "p": 2}, "with r = 5 min, p is 2; r = 600 is the smallest that works (in s)"),
        ({"r": 50, "p": 2, "root": "any"}, "the largest network with r = 50 s has"),
        ({"r": 0, "p": 2}, "with r = 0 s,"),
        ({"r": 600, "p": 3, "max_hops": 1}, "with r = 10 min, only 2 sites"),
        ({"r": 600, "p": 3, "survivable": True}, "with r = 10 min; the bottleneck"),
        ({"max_distance": 90, "closed": [2]}, "distance 1.5 min of client 2; the nearest to the first is 10 min away"),
        ({"problem": "set-cover", "cover_radius": 61, "p": 1}, "covers all 3 clients within 61 s"),
    ],
)
def test_the_reason_for_no_plan_has_units(settings, words):
    seconds = [[0, 600, 1200], [600, 0, 600], [1200, 600, 0]]
    assert words in mpif.solve(mpif.Problem.from_matrix(seconds, unit="s", **settings)).message


def test_the_list_of_sites_repeats_no_column_but_keeps_one_that_only_shares_a_name(write):
    path = write("site,lat,lon,clients\nMill,46.5,8.25,many\n", "places.csv")
    (row,) = lists.building_table(mpif.solve(mpif.read(path, p=1))).rows
    assert [key for key in row if key.startswith("input_")] == ["input_clients"]
    assert (row["site"], row["lat"], row["clients"], row["input_clients"]) == ("Mill", 46.5, 1, "many")


def test_a_workbook_shows_no_seed_no_long_number_and_no_column_twice(write, tmp_path):
    path = write("name,lat,lon,pop,ward\nMill,46.1234567,8.25,1234.5678,A\nFord,46.5,8.5,45310.1286,B\n", "places.csv")
    mpif.save(result := mpif.solve(mpif.read(path, p=1)), tmp_path / "a.xlsx", title="Wells")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    summary = {item.value: value for item, value in book["Summary"].rows}
    assert summary["title"].value == "Wells" and "seed" not in str(list(book["Summary"].values))
    assert (summary["objective"].value, summary["objective"].number_format) == (round(result.objective, 2), "#,##0")
    assert next(book["Clients"].values) == ("client", "site", "distance", "demand", "lat", "lon", "ward")
    assert next(book["Sites"].values)[:3] == ("site", "lat", "lon")
    assert [name for name in next(book["Sites"].values) if name in ("name", "input_lat", "ward")] == ["ward"]
