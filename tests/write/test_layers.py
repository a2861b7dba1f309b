"""Plans for GIS programs, read back by GDAL."""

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
    sites, links = (geopandas.read_file(tmp_path / "plan.kml", layer=name) for name in ("sites", "links"))
    assert (sites["Name"][0], len(links)) == ("<b>&", 1)
    assert (sites.geometry[0].x, sites.geometry[0].y) == pytest.approx((7.4386, 46.9511), abs=1e-3)


def test_kml_without_a_crs_is_refused_before_the_solve(cli, write):
    done = cli("solve", write("x,y\n0,0\n"), "-o", "plan.kml", code=2)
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
