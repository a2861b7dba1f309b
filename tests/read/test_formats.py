"""GIS formats, frames and workbooks all give the same places."""

import io
import json
import sys
import zipfile

import geopandas
import openpyxl
import polars
import pyarrow
import pytest
from shapely import LineString, Point, Polygon, box

import mpif

COLUMNS = {"name": ["007", "Zürich", "c"], "population": [1, 2.5, 3]}
LON, LAT = [8, 8, 8], [46, 46.1, 46.3]
PLAIN = COLUMNS | {"lon": LON, "lat": LAT}
RECORDS = [dict(zip(PLAIN, row)) for row in zip(*PLAIN.values())]


def places(crs=4326):
    return geopandas.GeoDataFrame(COLUMNS, geometry=geopandas.points_from_xy(LON, LAT), crs=4326).to_crs(crs)


def zipped(paths, target):
    with zipfile.ZipFile(target, "w") as archive:
        for path in paths:
            archive.write(path, f"export/{path.name}")
    return target


def assert_the_places(problem, demands=True):
    assert problem.site_ids == tuple(COLUMNS["name"])
    assert problem.demands.tolist() == (COLUMNS["population"] if demands else [1, 1, 1])
    assert problem.distances[0] / problem.replace(r="1km").r == pytest.approx([0, 11.12, 33.36], rel=2e-3)


@pytest.mark.parametrize("crs", [4326, 2056])
@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".geojson", ".parquet"])
def test_files_of_points_and_of_areas(tmp_path, ending, crs):
    areas = places(2056).assign(geometry=places(2056).buffer(300)).to_crs(crs)
    for frame in (places(crs), areas):
        path = tmp_path / f"places{ending}"
        frame.to_parquet(path) if ending == ".parquet" else frame.to_file(path)
        assert_the_places(mpif.read(path))
    if ending in (".shp", ".gpkg"):
        assert_the_places(mpif.read(zipped(list(tmp_path.iterdir()), tmp_path / "any.name")))


def test_kml_kmz_and_gpx(tmp_path, write):
    marks = [
        f'<Placemark id="x{at}"><name>{row["name"]}</name><ExtendedData><Data name="population">'
        f"<value>{row['population']}</value></Data></ExtendedData>"
        f"<Point><coordinates>8,{row['lat']},0</coordinates></Point></Placemark>"
        for at, row in enumerate(RECORDS)
    ]
    path = "<Placemark><LineString><coordinates>8,46 8,47</coordinates></LineString></Placemark>"
    folders = f"<Folder><name>A</name>{marks[0]}{path}</Folder><Folder><name>B</name>{marks[1]}{marks[2]}</Folder>"
    kml = write(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>', "doc.kml")
    assert_the_places(mpif.read(kml))
    assert_the_places(mpif.read(zipped([kml], tmp_path / "places.kmz")))
    points = "".join(f'<wpt lat="{row["lat"]}" lon="8"><name>{row["name"]}</name></wpt>' for row in RECORDS)
    assert_the_places(mpif.read(write(f'<?xml version="1.0"?>\n<gpx version="1.1">{points}</gpx>')), demands=False)
    chinese = '<?xml version="1.0" encoding="GBK"?><gpx><wpt lat="1" lon="2"><name>北京</name></wpt></gpx>'
    assert mpif.read(write(chinese.encode("gbk"))).site_ids == mpif.read(write(chinese)).site_ids == ("北京",)


def test_one_of_several_layers(tmp_path):
    path = tmp_path / "all.gpkg"
    places().to_file(path, layer="homes")
    places()[:1].assign(geometry=[LineString([(0, 0), (1, 1)])]).to_file(path, layer="roads")
    assert_the_places(mpif.read(path))
    places()[:2].to_file(path, layer="masts")
    with pytest.raises(mpif.InputError, match="several layers, homes, masts"):
        mpif.read(path)
    assert mpif.read(f"{path}:homes", sites=f"{path}:masts").distances.shape == (3, 2)
    with pytest.raises(mpif.InputError, match="did you mean 'masts'"):
        mpif.read(f"{path}:mast")


def test_trips_that_are_drawn_as_lines(tmp_path):
    trips = {"origin_id": [1, 1], "destination_id": [1, 2], "total_cost": [5.0, None]}
    geopandas.GeoDataFrame(trips, geometry=[LineString([(0, 0), (1, 1)])] * 2, crs=4326).to_file(tmp_path / "od.gpkg")
    assert mpif.read(tmp_path / "od.gpkg").distances.tolist() == [[5, float("inf")]]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps({"count": 3, "results": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(
            [{"name": row["name"], "pop": row["population"], "at": {"lat": row["lat"], "lng": 8}} for row in RECORDS]
        ),
        json.dumps(
            {
                "spatialReference": {"wkid": 4326},
                "features": [{"attributes": row, "geometry": {"x": 8, "y": row["lat"]}} for row in RECORDS],
            }
        ),
        places().to_csv(),
        places()
        .assign(geometry=places(2056).buffer(300).to_crs(4326))
        .to_wkt()
        .rename(columns={"geometry": "outline"})
        .to_csv(sep=";"),
        "name,pop,geom\n"
        + "".join(f"{name},{size},SRID=2056;{spot}\n" for name, size, spot in places(2056).itertuples(index=False)),
    ],
    ids=["records", "wrapped", "lines", "nested", "ArcGIS", "WKT", "WKT areas", "EWKT"],
)
def test_json_and_wkt(write, text):
    assert_the_places(mpif.read(write(text)))


def test_frames_of_polars_and_arrow(tmp_path):
    polars.DataFrame(PLAIN, strict=False).write_parquet(tmp_path / "plain.parquet")
    frames = polars.DataFrame(PLAIN, strict=False), pyarrow.table(PLAIN), pyarrow.table(places(2056).to_arrow())
    for frame in (*frames, frames[0].lazy(), tmp_path / "plain.parquet"):
        assert_the_places(mpif.read(frame))
    assert_the_places(mpif.Problem.from_points(frames[0]))
    for make in (polars.DataFrame, pyarrow.table):
        problem = mpif.Problem.from_matrix(
            make({"zone": ["a", "b"], "s": [1, 2], "t": [3, 4]}), demands=frames[0]["population"][:2]
        )
        assert (problem.client_ids, problem.site_ids, problem.distances[0].tolist()) == (("a", "b"), ("s", "t"), [1, 3])


def test_an_area_stands_for_a_point_inside_it():
    hook = Polygon([(0, 0), (9, 0), (9, 1), (1, 1), (1, 9), (0, 9)])
    result = mpif.solve(mpif.read(geopandas.GeoDataFrame(geometry=[hook, box(20, 0, 22, 4)]), p=1))
    first, second = result.to_geodataframe("site").geometry
    assert (hook.contains(first), second) == (True, Point(21, 2))


@pytest.mark.parametrize(
    ("ending", "module", "name"),
    [(".gpkg", "pyogrio", "a GeoPackage"), (".kml", "pyogrio", "KML"), (".parquet", "pyarrow", "Parquet")],
)
def test_without_the_extra_the_format_and_the_extra_are_named(tmp_path, monkeypatch, ending, module, name):
    path = tmp_path / f"places{ending}"
    places().to_parquet(path) if ending == ".parquet" else places().to_file(path, "KML" if ending == ".kml" else None)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(mpif.InputError, match=rf"reading {name} needs .*mpif\[geo\]"):
        mpif.read(path)


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".kml", ".parquet"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, ending):
    path = tmp_path / f"places{ending}"
    places().to_parquet(path) if ending == ".parquet" else places().to_file(path, "KML" if ending == ".kml" else None)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 if ending != ".gpkg" else 5000])
    with pytest.raises(mpif.InputError, match=rf"places\{ending}"):
        mpif.read(path)


def test_formulas_and_merged_cells_in_a_workbook(write):
    def saved(rows, *merged):
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        for span in merged:
            book.active.merge_cells(span)
        book.save(stream)
        return write(stream.getvalue())

    rows = [["Our sites"], ["id", "x", "y", "demand", "remark"], ["a", 0, 0, 5, "=1+1"], ["b", 1, 0, None]]
    problem = mpif.read(saved(rows, "A1:E1", "D3:D4"))
    assert (problem.demands.tolist(), "merged cells D3:D4" in problem.warnings[0]) == ([5, 5], True)
    with pytest.raises(mpif.InputError, match="row 3, column 'remark': this formula has no saved value"):
        mpif.read(saved(rows), columns={"demand": "remark"})


def tsp(metric, body, shape=""):
    section = f"EDGE_WEIGHT_FORMAT: {shape}\nEDGE_WEIGHT_SECTION" if shape else "NODE_COORD_SECTION"
    return f"NAME: t\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: {metric}\n{section}\n{body}\nEOF\n"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (tsp("EUC_2D", "1 0 0\n2 1 1\n3 1.5e0 2"), [0, 2**0.5, 2.5]),
        (tsp("ATT", "1 0 0\n2 1 3\n3 2 6"), [0, 1, 2]),
        (tsp("GEO", "1 46.00 8.00\n2 46.30 8.00\n3 47.00 8.00"), [0, 55.6, 111.2]),
        (tsp("EXPLICIT", "4 5\n6", "UPPER_ROW"), [0, 4, 5]),
        (tsp("EXPLICIT", "0 4 0 5 6 0", "LOWER_DIAG_ROW"), [0, 4, 5]),
        (tsp("EXPLICIT", "9999 4 5 1 9999 1 1 1 9999", "FULL_MATRIX"), [0, 4, 5]),
        ("2 1\ncapacity 5.\ncapacity 6.\n7\n1 9\n", [1, 9]),
    ],
)
def test_tsplib_and_cap(write, text, row):
    assert mpif.read(write(text)).distances[0] == pytest.approx(row, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tsp("EUC_2D", "1 0 0\n2 1 1"), "truncated"),
        (tsp("MAN_2D", ""), "not read"),
        ("2 2\n9 5\n9 6\n7\n1 9\n", "truncated"),
    ],
)
def test_damage_to_those_is_named(write, text, message):
    with pytest.raises(mpif.InputError, match=message):
        mpif.read(write(text))


def test_rounding_holds_for_links_too_and_for_a_saved_plan(write, cli):
    path = write(tsp("EUC_2D", "1 0 0\n2 1 1\n3 1.5 2"))
    problem = mpif.read(path, round="down", r=1)
    assert (problem.distances[0].tolist(), mpif.check(problem, ["1", "2"]).feasible) == ([0, 1, 2], True)
    assert problem.replace(round="nearest").distances[0].tolist() == [0, 1, 3]
    assert problem.replace(round=None).distances[0, 2] == 2.5
    mpif.save(mpif.solve(problem.replace(p=1)), path.with_name("plan.json"))
    assert "objective 3 " in cli("check", path, "plan.json").stdout
    with pytest.raises(mpif.InputError, match="down, nearest"):
        problem.replace(round="up")
