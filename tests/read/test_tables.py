import io
import json

import geopandas
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import mpif

CLEAN = "id,x,y,demand,cost,status\n007,0,0,1200,5,root\nNA,3.5,0,2.5,0,\nZürich 1.0,3.5,4,1000000,7,closed\n"
CLEAN += "1e3,3.5,4,0,1,open\n"
GERMAN = "id;x;y;demand;cost;status\n007;0;0;1.200;5;root\nNA;3,5;0;2,5;0;\nZürich 1.0;3,5;4;1.000.000;7;closed\n"
GERMAN += "1e3;3,5;4;0;1;open\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the next sheet"])
    page = book.create_sheet("Places")
    for row in rows:
        page.append(row)
    page["A4"].number_format = "000"
    book.save(stream)
    return stream.getvalue()


def typed(row):
    return [7 if row[0] == "007" else row[0], *map(float, row[1:5]), row[5] or None]


def feature_collection():
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [float(x), float(y)]},
            "properties": {"id": name, "demand": float(demand), "cost": cost, "status": status or None},
        }
        for name, x, y, demand, cost, status in ROWS[1:]
    ]
    return json.dumps({"type": "FeatureCollection", "crs": {"properties": {"name": "EPSG:3857"}}, "features": features})


SAVES = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons and decimal commas": GERMAN,
    "spaces as separators": GERMAN.replace("1.000.000", "1\xa0000\xa0000").replace("1.200", "1 200"),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1000000", '"1,000,000"'),
    "stated separator": "sep=;\n" + GERMAN,
    "title": "Sites, as of May,,,,\n,,,,,\n" + CLEAN,
    "empty rows and stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n,,,\n\n"),
    "quotes": "".join(", ".join(f'"{cell}" ' for cell in row) + "\n" for row in ROWS),
    "index column": "".join(f"{at - 1 if at else ''},{line}\n" for at, line in enumerate(CLEAN.splitlines())),
    "old mac": CLEAN.replace("\n", "\r").rstrip(),
    "synonyms": CLEAN.replace("id,x,y,demand,cost,status", "Name,X (m),Y (m),POPULATION,Opening cost,Status").replace(
        "root", "Root"
    ),
    "xlsx": workbook([["Our sites"], [], ROWS[0], *map(typed, ROWS[1:])]),
    "geojson": feature_collection(),
}


def assert_is_the_clean_table(problem):
    assert problem.site_ids == problem.client_ids == ("007", "NA", "Zürich 1.0", "1e3")
    assert (problem.demands.tolist(), problem.costs.tolist()) == ([1200, 2.5, 1e6, 0], [5, 0, 7, 1])
    assert problem.distances[1].tolist() == [3.5, 0, 4, 4]
    assert (problem.root, problem.open, problem.closed) == ("007", ("1e3",), ("Zürich 1.0",))


@pytest.mark.parametrize("save", SAVES)
def test_files_as_people_save_them(write, save):
    assert_is_the_clean_table(mpif.read(write(SAVES[save])))


def test_frames():
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str}, keep_default_na=False, na_values={"status": ""})
    assert_is_the_clean_table(mpif.read(frame))
    assert_is_the_clean_table(mpif.Problem.from_points(frame.set_index("id")))
    shapes = geopandas.GeoDataFrame(frame.drop(columns=["x", "y"]), geometry=geopandas.points_from_xy(frame.x, frame.y))
    assert_is_the_clean_table(mpif.read(shapes.set_crs(3857)))
    assert mpif.read(shapes.set_crs(4326)).distances[1, 2] == pytest.approx(4 * 111.195, abs=0.01)


def test_the_run_says_which_columns_it_used(write):
    problem = mpif.read(write("Town,Name,Lng,Latitude,People\nA,a,1,2,3\n"), columns={"id": "town", "demand": "People"})
    assert problem.notes == ("input.txt: columns id=Town, lon=Lng, lat=Latitude, demand=People",)
    assert mpif.read(write("Town,x,y\nUlm,1,2\n")).site_ids == ("Ulm",)
    assert "no demand column" in mpif.read(write("x,y\n1,2\n")).notes[0]


def test_flags_override_statuses_site_by_site(write):
    problem = mpif.read(write(CLEAN), open=["Zürich 1.0"], closed=["NA"])
    assert (problem.open, problem.closed) == (("1e3", "Zürich 1.0"), ("NA",))


def test_options_settle_what_is_ambiguous(write):
    path = write("id;x;y;demand\nŁódź;1;2;1.234\n".encode("cp1250"))
    assert [mpif.read(path, decimal=mark, encoding="cp1250").demands[0] for mark in ".,"] == [1.234, 1234]
    assert mpif.read(path, decimal=".", encoding="cp1250").site_ids == ("Łódź",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;x;y;demand\na;1;2;1.234\n", "row 2, column 'demand': '1.234' could be 1.234 or 1234"),
        ("id\tx\ty\na\t1,234\t2\n", "row 2, column 'x': '1,234' could be"),
        ("id;x;y\na;1,5;2\nb;2.5;3\n", "row 3, column 'x': .* different decimal marks"),
        ("id,x,y\na,1,2\n\na,3,4\n", "row 4, column 'id': the id 'a' is also in row 2"),
        ("id,x,y\n,1,2\n", "row 2, column 'id': the id is missing"),
        ("id,x,y\na,1,5,2,5\n", "row 2: there are more cells"),
        ("id,x,y,demand\na,1,2\n", "row 2, column 'demand': the cell is empty"),
        ("id,x,y,demand\na,1,2,n/a\n", "'n/a' is not a number"),
        ("id,x,y,demand\na,1,2,1e999\n", "too large"),
        ("id,x,y,cost\na,1,2,-3\n", "'-3' is negative"),
        ('id,x,y\n"a,1,2\nb,3,4\n', "row 2: the quotes do not pair up"),
        ("id,lat,lon\na,-122.4,37.7\n", "row 2, column 'lat': .* swapped, or projected"),
        ("id,x,y,weight,population\na,1,2,3,4\n", "could each be the demand"),
        ("id,x,y,x\na,1,2,3\n", "could each be the x"),
        ("id,x,y,status\na,1,2,maybe\n", "'maybe' is no status"),
        ("id,lat,demand\na,1,2\n", "cannot tell what the columns"),
        ("a,1,2\nb,3,4\n", "needs a header"),
        ("id,x,y\n", "no rows"),
        ("id,x,y\nЖилья,1,2\n".encode("cp1251"), "line 2: .*--encoding"),
        ("id,x,y\nZürich,1,2\n".encode() + b"Gen\xe8ve,3,4\n", "line 3: this is not UTF-8"),
        (",s,t\na,1,2\nTotal,1,2\n", "totals"),
        (",s,t\na,1,far\n", "row 2, column 't': 'far' is not a number"),
        (",s,t\na,1,2\nb,3\n", "row 3: the matrix row is cut short"),
        ("client,site,distance\na,s,1\na,s,2\n", "row 3, column 'distance': the same pair has 2, but 1 in row 2"),
        ("client,site,distance,demand\na,s,1,5\na,t,2,6\n", "the same client has 6, but 5"),
        (
            '{"features": [{"geometry": {"type": "Polygon", "coordinates": []}}]}',
            "row 1, column 'geometry': there is no geom",
        ),
        ("from,to,distance\na,a,\nb,a,\n", "the column 'distance' is empty"),
        ("WKT,name\nPOINT,a\nPOINT (1 2),b\n", "row 2, column 'WKT': 'POINT' is not a point"),
        (b"PK\x03\x04broken", "not a valid xlsx"),
    ],
)
def test_faults_name_the_row_the_column_and_the_cause(write, text, message):
    with pytest.raises(mpif.InputError, match=f"input.txt.*{message}"):
        mpif.read(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "client,site,distance\n01,s,1.5\n01,t,2\n02,t,3\n",
        "Origin;Destination;Travel time\n01;s;1,5\n01;t;2\n02;s;\n02;t;3\n",
        "from,to,km\n01,s,1.5\n01,t,2\n02,t,3\n",
        ",s,t\n01,1.5,2\n02,,3\n",
        "Minutes by road\n\nclient;s;t\n01;1,5;2\n02;inf;3\n",
        ",id,s,t\n0,01,1.5,2\n1,02,NA,3\n",
    ],
)
def test_distance_tables_alone_and_beside_points(write, text):
    table = write(text, "distances.csv")
    alone = mpif.read(table)
    assert (alone.client_ids, alone.site_ids, alone.distances.tolist()) == (
        ("01", "02"),
        ("s", "t"),
        [[1.5, 2], [np.inf, 3]],
    )
    clients, sites = write("id,demand\n02,7\n01,8\n", "clients.csv"), write("id,cost\nt,4\ns,5\n", "sites.csv")
    joined = mpif.read(clients, sites=sites, distances=table)
    assert (joined.distances.tolist(), joined.demands.tolist(), joined.costs.tolist()) == (
        [[3, np.inf], [2, 1.5]],
        [7, 8],
        [4, 5],
    )
    with pytest.raises(mpif.InputError, match=r"distances\.csv: it names '01' but never '1'"):
        mpif.read(write("id\n1\n02\n", "clients.csv"), sites=sites, distances=table)


def test_shared_numbers_are_not_taken_for_shared_places(write):
    with pytest.raises(mpif.InputError, match="--links"):
        mpif.read(write(",1,2\n1,5,6\n2,7,8\n3,9,9\n"), r=10)


@pytest.mark.parametrize(
    ("text", "linked"),
    [
        ("from,to,distance\na,c,1\nc,b,9\n", True),  # one row for both directions
        ("from,to,distance\na,c,1\nc,a,9\n", False),
        (",a,b,c\na,0,9,1\nb,9,0,9\nc,1,9,0\n", True),
    ],
)
def test_link_distances_apart_from_service_distances(write, text, linked):
    problem = mpif.read(write("id,x,y\na,0,0\nb,1,0\nc,50,0\n"), links=write(text, "links.csv"), r=2)
    assert (mpif.check(problem, ["a", "c"]).feasible, mpif.check(problem, ["a", "b"]).feasible) == (linked, False)


def test_road_networks(write, tmp_path):
    expected = [[0, 2, 5], [2, 0, 3], [np.inf, np.inf, 0]]
    assert mpif.read(write("u,v,length,oneway\na,b,2,no\na,b,6,no\nb,c,3,yes\n")).distances.tolist() == expected
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((name, {"x": str(at), "y": "50"}) for at, name in enumerate("abc"))
    graph.add_edges_from(
        (*ends, {"length": text}) for ends, text in (("ab", "2"), ("ba", "2"), ("ab", "6"), ("bc", "3"))
    )
    nx.write_graphml(graph, tmp_path / "roads.graphml")  # as OSMnx saves it, with all values as text
    assert mpif.read(tmp_path / "roads.graphml").distances.tolist() == expected
    some = mpif.read(
        write("id,demand\na,4\n"), sites=write("id\nc\nb\n", "sites.csv"), distances=tmp_path / "roads.graphml"
    )
    assert (some.distances.tolist(), some.demands.tolist()) == ([[5, 2]], [4])


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "openpyxl", None)
    with pytest.raises(mpif.InputError, match=r"mpif\[excel\]"):
        mpif.read(write(SAVES["xlsx"]))
