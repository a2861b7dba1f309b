"""Nothing in a GIS file is lost or misread in silence, on the way in or on the way out."""

import json
import zipfile
from xml.etree import ElementTree

import geopandas
import pandas as pd
import pyogrio
import pytest

import mpif
from mpif._core.problem import places_of

LARGE = 2**53 + 1


def layer(count=2, crs="EPSG:32632", **columns):
    return geopandas.GeoDataFrame(
        columns, geometry=geopandas.points_from_xy([5e5 + 10 * at for at in range(count)], [5e6] * count), crs=crs
    )


def columns_of(problem):
    return places_of(problem).sites.columns


@pytest.mark.parametrize(("more", "ids"), [({}, ("7", "9")), ({"name": ["a", "b"]}, ("a", "b"))])
@pytest.mark.parametrize("key", ["fid", "OBJECTID", "id"])
def test_a_geopackages_key_is_kept_and_is_the_last_choice_for_the_ids(key, more, ids, tmp_path):
    layer(**{key: [7, 9]} | more).to_file(tmp_path / "a.gpkg", FID=key)
    problem = mpif.read(tmp_path / "a.gpkg", p=1)
    assert (problem.site_ids, list(map(int, columns_of(problem)[key]))) == (ids, [7, 9])


def test_64_bit_integers_beside_a_null_go_in_and_out_whole(tmp_path):
    layer(3, cell=pd.array([LARGE, None, LARGE + 2], "Int64"), floors=[1.5, None, 3]).to_file(tmp_path / "a.gpkg")
    problem = mpif.read(tmp_path / "a.gpkg", p=1)
    assert columns_of(problem)["cell"] == [LARGE, None, LARGE + 2]
    mpif.save(mpif.solve(problem), tmp_path / "plan.gpkg")
    written = pyogrio.read_arrow(tmp_path / "plan.gpkg", layer="sites")[1]
    assert (written["cell"].to_pylist(), written["floors"].to_pylist()) == ([LARGE, None, LARGE + 2], [1.5, None, 3])


def test_a_geopackage_takes_any_number_of_columns_and_any_integer(write, tmp_path):
    records = [
        {"x": at, "y": 0, "huge": 10**30 + at} | {f"c{column}": column for column in range(2100)} for at in range(2)
    ]
    mpif.save(mpif.solve(mpif.read(write(json.dumps(records)), p=1)), tmp_path / "plan.gpkg")
    written = geopandas.read_file(tmp_path / "plan.gpkg", layer="sites")
    assert (written["huge"][1], json.loads(written["more_columns"][0])["c2099"]) == (str(10**30 + 1), 2099)


@pytest.mark.parametrize(
    ("encoding", "name", "outcome"),
    [("utf-8", "Łódź", None), ("cp1252", "Müller", "Windows-1252"), ("cp1251", "Москва", "--encoding")],
)
def test_a_shapefile_that_does_not_say_its_encoding(encoding, name, outcome, tmp_path):
    layer(name=[name, "b"]).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert mpif.read(tmp_path / "a.shp", p=1, encoding=encoding).site_ids[0] == name
    if outcome == "--encoding":
        with pytest.raises(mpif.InputError, match=outcome):
            mpif.read(tmp_path / "a.shp", p=1)
        return
    problem = mpif.read(tmp_path / "a.shp", p=1)
    assert (problem.site_ids[0], [outcome in each for each in problem.warnings]) == (name, [True] * bool(outcome))


def kml(name, link=None):
    linked = f"<NetworkLink><Url><href>{link}</href></Url></NetworkLink>" if link else ""
    place = f"<Placemark><name>{name}</name><Point><coordinates>1,50</coordinates></Point></Placemark>" if name else ""
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{place}{linked}</Document></kml>'


def test_a_kmz_is_read_through_its_inner_links_and_warns_of_the_rest(tmp_path):
    files = {
        "doc.kml": kml("", "in/a%20b.kml"),
        "in/a b.kml": kml("a", "../c.kml"),
        "c.kml": kml("c", "doc.kml"),
        "d.kml": kml("d"),
    }
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    problem = mpif.read(tmp_path / "a.kmz", p=1)
    assert (problem.site_ids, "the places of 'd.kml' are left out" in problem.warnings[0]) == (("a", "c"), True)


def test_an_arcgis_area_with_several_outlines_stands_for_a_point_in_the_whole(write):
    def square(x, side):
        return [[x, 0], [x, side], [x + side, side], [x + side, 0], [x, 0]]

    hole = [[140, 40], [160, 40], [160, 60], [140, 60], [140, 40]]
    features = [{"attributes": {"id": 1}, "geometry": {"rings": [square(0, 1), square(100, 100), hole]}}]
    ((x, y),) = places_of(mpif.read(write(json.dumps({"features": features})), p=1, crs="none")).sites.points
    assert 100 < x < 200 and not (140 < x < 160 and 40 < y < 60)


@pytest.mark.parametrize("mark", [{"properties": {"exceededTransferLimit": True}}, {"numberMatched": 5000}])
def test_other_servers_answers_that_were_cut_short(mark, write):
    features = [{"properties": {"id": 1}, "geometry": {"type": "Point", "coordinates": [1, 2]}}]
    assert "cut this answer short" in mpif.read(write(json.dumps({"features": features} | mark)), p=1).warnings[0]


def test_kml_styles_are_in_the_schemas_order(tmp_path):
    mpif.save(mpif.solve(mpif.read(layer(name=["a", "b"]), p=1)), tmp_path / "plan.kml")
    style = ElementTree.parse(tmp_path / "plan.kml").find(".//{*}Style")
    assert [child.tag.partition("}")[2] for child in style] == ["IconStyle", "LabelStyle", "LineStyle"]


@pytest.mark.parametrize(
    "crs", ["+proj=utm +zone=32 +ellps=GRS80 +units=m", "+proj=utm +zone=32 +ellps=intl +towgs84=1,2,3", "EPSG:25832"]
)
def test_geojson_names_the_very_crs(crs, tmp_path):
    mpif.save(mpif.solve(mpif.read(layer(crs=crs, name=["a", "b"]), p=1)), tmp_path / "plan.geojson")
    name = json.loads((tmp_path / "plan.geojson").read_text())["crs"]["properties"]["name"]
    assert name.startswith("urn:") == crs.startswith("EPSG")
    assert geopandas.read_file(tmp_path / "plan.geojson").crs.ellipsoid == layer(crs=crs).crs.ellipsoid
