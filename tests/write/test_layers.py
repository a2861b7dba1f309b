"""Plans for GIS programs, read back by GDAL."""

import csv
import json

import geopandas
import pyogrio
import pytest

import mpif

SWISS = "id,x,y,fid,Kind,geometry\n<b>&,2600000,1200000,7,a,x\n=b,2601000,1200000,7,b,y\nc\x01,2603000,1200000,7,c,z\n"


@pytest.fixture
def result(write):
    return mpif.solve(mpif.read(write(SWISS), crs=2056, p=2, r="2km"))


@pytest.mark.parametrize("ending", [".geojson", ".gpkg"])
def test_outputs_keep_their_crs(result, tmp_path, ending):
    mpif.save(result, tmp_path / f"plan{ending}")
    frame = geopandas.read_file(tmp_path / f"plan{ending}", layer="sites" if ending == ".gpkg" else None)
    assert (frame.crs.to_epsg(), frame.geometry[1].x, frame["id"][0]) == (2056, 2601000, "<b>&")
    assert frame["role"][:3].tolist() == ["root", "open", "candidate"]


def test_a_geopackage_has_a_layer_for_each_kind(result, tmp_path):
    mpif.save(result, tmp_path / "plan.gpkg")
    assert pyogrio.list_layers(tmp_path / "plan.gpkg")[:, 0].tolist() == ["sites", "clients", "assignments", "links"]
    assert mpif.read(f"{tmp_path}/plan.gpkg:sites").distances.tolist() == result.problem.distances.tolist()


def test_kml_is_in_degrees_and_keeps_text_as_text(result, tmp_path):
    mpif.save(result, tmp_path / "plan.kml")
    folders = "open sites", "unused sites", "links"
    sites, unused, links = (geopandas.read_file(tmp_path / "plan.kml", layer=name) for name in folders)
    assert (sites["Name"].tolist(), len(unused), len(links)) == (["<b>&", "=b"], 1, 1)
    assert (sites.geometry[0].x, sites.geometry[0].y) == pytest.approx((7.4386, 46.9511), abs=1e-3)


@pytest.mark.parametrize("output", [("-o", "plan.kml"), ("--save-sites", "plan.gpx")])
def test_degrees_without_a_crs_are_refused_before_the_solve(cli, write, output):
    done = cli("solve", write("x,y\n0,0\n"), *output, code=2)
    assert ("--crs" in done.stderr, done.stdout) == (True, "")


def test_lines_are_cut_at_the_antimeridian(tmp_path):
    result = mpif.solve(mpif.Problem.from_points([(179, -17), (-177, -19)], geographic=True, p=2, r=900))
    for ending in (".geojson", ".kml", ".gpkg"):
        mpif.save(result, tmp_path / f"plan{ending}")
    link = json.loads((tmp_path / "plan.geojson").read_text())["features"][-1]["geometry"]
    assert link["coordinates"] == [[[179, -17], [180, -17.5]], [[-180, -17.5], [-177, -19]]]
    for ending in (".kml", ".gpkg"):
        assert len(geopandas.read_file(tmp_path / f"plan{ending}", layer="links").geometry[0].geoms) == 2


def test_a_geodataframe(result):
    assert result.to_geodataframe()["kind"].value_counts().to_dict() == {
        "site": 3,
        "client": 3,
        "assignment": 3,
        "link": 1,
    }
    assert result.to_geodataframe("link").length.tolist() == [1000]
    assert len(mpif.solve(mpif.Problem.from_matrix([[1]])).to_geodataframe("link")) == 0
    with pytest.raises(mpif.InputError, match="did you mean 'site'"):
        result.to_geodataframe("sites")


def test_the_open_sites_alone_for_a_field_team(cli, write, tmp_path):
    path = write("name,lat,lon,status,note\nOld,50,8,existing,a\nNew,50,8.1,,b\nUnused,50,8.01,,c\n", "places.csv")
    cli("solve", path, "-p2", "--build-order", "--save-sites=sites.csv", "--save-sites=sites.gpx", "-o", "all.csv")
    rows = list(csv.DictReader((tmp_path / "sites.csv").read_text().splitlines()))
    assert [[row[key] for key in ("site", "existing", "step", "lon", "note")] for row in rows] == [
        ["Old", "True", "", "8.0", "a"],
        ["New", "False", "1", "8.1", "b"],
    ]
    points = geopandas.read_file(tmp_path / "sites.gpx", layer="waypoints")
    assert list(zip(points["name"], points["desc"], points.geometry.x)) == [
        ("Old", "existing", 8),
        ("New", "new, step 1", 8.1),
    ]
    assert cli("check", path, "sites.csv").stdout.startswith("feasible")
    assert "give --save-sites another path" in cli("solve", path, "--save-sites=a.csv", "-o", "a.csv", code=2).stderr
