"""Polygons give their columns to the places in them, and clip a problem."""

import json

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely

import mpif
from mpif._core.problem import places_of

WEST, EAST = shapely.box(8, 50, 8.1, 50.1), shapely.box(8.1, 50, 8.2, 50.1)
TOWNS = """name,lon,lat,pop,cost,capacity
Mill,8.01,50.05,10,1,99
Outpost,8.5,50.05,99,2,1
Ford,8.03,50.05,20,3,98
Quay,8.15,50.05,5,4,97
"""


def districts(*shapes, crs=4326, **columns):
    columns = columns or {"district": ["West", "East", "Third"][: len(shapes) or 2]}
    return geopandas.GeoDataFrame(columns, geometry=list(shapes or (WEST, EAST)), crs=crs)


def column(problem, name="district", of="clients"):
    return list(getattr(places_of(problem), of).columns[name])


@pytest.fixture
def towns(write):
    return write(TOWNS, "towns.csv")


@pytest.mark.parametrize("crs", [4326, 32632])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "shp.zip", "parquet", "kml", "csv", "frame"])
def test_each_format_in_any_crs(towns, tmp_path, ending, crs):
    frame, path = districts().to_crs(crs), tmp_path / f"areas.{ending}"
    if ending == "csv":
        frame.assign(wkt=f"SRID={crs};" + frame.geometry.to_wkt()).drop(columns="geometry").to_csv(path)
    elif ending == "parquet":
        frame.to_parquet(path)
    elif ending != "frame":
        frame.to_file(path, driver="LIBKML" if ending == "kml" else None)
    problem = mpif.read(towns, areas=frame if ending == "frame" else path, alpha=0)
    assert column(problem) == ["West", None, "West", "East"]
    (warning,) = problem.warnings
    assert "the place 'Outpost' lies in no area" in warning


def test_arcgis_rings_with_a_hole(towns, write):
    hole = shapely.box(8.02, 50.04, 8.04, 50.06)
    rings = [shapely.get_coordinates(each).tolist() for each in (WEST, hole, EAST.buffer(-0.01))]
    path = write(json.dumps({"features": [{"attributes": {"district": "Both"}, "geometry": {"rings": rings}}]}))
    assert column(mpif.read(towns, areas=path)) == ["Both", None, None, "Both"]


def test_the_areas_feed_the_groups_and_the_quotas(towns, tmp_path, cli):
    districts().to_file(tmp_path / "areas.gpkg")
    command = "solve", towns, "--areas", "areas.gpkg", "--clip", "-p2", "--alpha=0", "--group-by=district", "--json"
    result = json.loads(cli(*command).stdout)
    assert [(row["group"], row["demand"]) for row in result["service"]] == [(None, 35), ("West", 30), ("East", 5)]
    assert (result["sites"], result["warnings"]) == (["Ford", "Quay"], [])
    assert json.loads(cli(*command, "--quota", "district:East=0").stdout)["sites"] == ["Mill", "Ford"]
    assert "this is an input" in cli(*command, "-o", "areas.gpkg", code=2).stderr


def test_a_place_in_two_areas_takes_the_first(towns):
    problem = mpif.read(towns, areas=districts(WEST, shapely.box(8.02, 50, 9, 51)), alpha=0)
    assert column(problem) == ["West", "East", "West", "East"]
    (warning,) = problem.warnings
    assert "the place 'Ford' lies in two areas, or on their border, such as 'West' and 'East'" in warning
    alike = districts(WEST, shapely.box(8.02, 50, 9, 51), district=["One", "One"])
    assert mpif.read(towns, areas=alike, alpha=0).warnings == ()


def test_a_column_of_the_same_name_is_kept(write):
    path = write("name,lon,lat,district\nMill,8.01,50.05,Old\n")
    problem = mpif.read(path, areas=districts(name=["W", "E"], district=["West", "East"]))
    assert [column(problem, name) for name in ("name", "input_name", "district", "input_district")] == [
        ["W"],
        ["Mill"],
        ["West"],
        ["Old"],
    ]
    assert problem.site_ids == ("Mill",) and len(problem.warnings) == 1 and "'input_district'" in problem.warnings[0]


@pytest.mark.parametrize("distances", ["straight", "matrix", "array", "graph"])
@pytest.mark.parametrize("links", [None, [("Mill", "Outpost"), ("Mill", "Quay")]])
def test_clipping_is_the_same_as_leaving_the_rows_out(towns, write, distances, links):
    names, inside = ["Mill", "Outpost", "Ford", "Quay"], np.ix_([0, 2, 3], [0, 2, 3])
    lengths = np.array([[0, 9, 2, 7], [9, 0, 8, 6], [3, 8, 0, 5], [7, 6, 5, 0]])
    rows = [["", *names], *([name, *map(str, row)] for name, row in zip(names, lengths))]
    given = {
        "matrix": write("\n".join(map(",".join, rows)), "matrix.csv"),
        "array": lengths,
        "graph": nx.relabel_nodes(nx.from_numpy_array(lengths, create_using=nx.DiGraph), dict(enumerate(names))),
    }
    options = {"distances": given.get(distances), "capacitated": True, "r": 100, "p": 2}
    options["links"] = links and write("from,to\n" + "\n".join(map(",".join, links)), "links.csv")
    whole, part = mpif.read(towns, **options), mpif.read(towns, areas=districts(), clip=True, **options)
    assert part.site_ids == part.client_ids == ("Mill", "Ford", "Quay")
    assert (part.demands.tolist(), part.costs.tolist()) == ([10, 20, 5], [1, 3, 4])
    assert np.array_equal(part.distances, whole.distances[inside])
    assert np.array_equal(part.to_arrays().linked, whole.to_arrays().linked[inside])
    assert mpif.solve(part).capacities["Mill"] == 99


def test_clipping_says_which_existing_sites_it_drops(towns, write):
    sites = "id,lon,lat,status\nIn,8.01,50.05,\nOut,8.5,50.05,{}\n"
    problem = mpif.read(towns, sites=write(sites.format("existing")), areas=districts(), clip=True)
    assert problem.open == () and "the existing site 'Out' lies in no area" in problem.warnings[0]
    with pytest.raises(mpif.InputError, match="the root 'Out' lies in no area"):
        mpif.read(towns, sites=write(sites.format("root")), areas=districts(), clip=True)


def test_a_real_grid_is_divided_among_its_areas(data):
    path, north, south = (
        data / "population" / "burundi_worldpop.tif",
        *(shapely.box(29, y, 30, y + 1) for y in (-3.3, -4.3)),
    )
    whole, part = mpif.read(path), mpif.read(path, areas=districts(north, south).to_crs(32735), clip=True)
    lon, lat = places_of(whole).clients.points.T
    inside = (lon > 29) & (lon < 30) & (lat > -4.3) & (lat < -2.3)
    assert part.demands.sum() == pytest.approx(whole.demands[inside].sum(), rel=1e-3) and inside.mean() < 0.9


def test_odd_shapes(towns, write):
    bow_tie = shapely.Polygon([(8, 50), (8.2, 50.1), (8.2, 50), (8, 50.1)])
    problem = mpif.read(towns, areas=districts(bow_tie, shapely.Point(8.5, 50.05), None))
    assert column(problem) == ["West", None, "West", "West"] and "row 2, row 3, with no polygon" in problem.warnings[0]
    fiji = write("id,lon,lat\na,179.5,-17\nb,-179.5,-17\n")
    assert column(mpif.read(fiji, areas=districts(shapely.box(179, -18, 181, -16)))) == ["West", "West"]
    bare = write(json.dumps({"type": "Feature", "geometry": shapely.geometry.mapping(WEST)}))
    assert column(mpif.read(towns, areas=bare), "area") == [1, None, 1, None]


@pytest.mark.parametrize("crs", ["none", 32632, None])
def test_areas_on_the_plane_of_the_places(write, crs):
    areas = write(districts(shapely.box(0, 0, 900, 900), crs=None).to_json(), "areas.json")
    problem = mpif.read(write("x,y\n500,500\n"), areas=areas, crs=crs)
    assert column(problem) == ["West"] and problem.warnings == ()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ('{"type": "FeatureCollection", "features": []}', "no rows"),
        (districts().to_json()[:150], "damaged or cut short"),
        (districts().to_json().replace("50.1]", '"north"]'), "row 1, column 'geometry': the geometry is damaged"),
        (districts().to_json().replace("50.1]", "1e300]"), "too large"),
        (districts(shapely.Point(8, 50)).to_json(), "no polygons"),
        (districts(shapely.Polygon()).to_json(), "no polygons"),
        ('name,wkt\nWest,"POLYGON ((8 50, 9 50"\n', "row 2, column 'wkt': the geometry is damaged"),
        (TOWNS, "holds no polygons"),
        (districts(shapely.box(50, 8, 51, 9)).to_json(), "no place lies in any area"),
    ],
)
def test_a_useless_file_of_areas_is_refused(towns, write, content, words):
    with pytest.raises(mpif.InputError, match=rf"areas\.txt.*{words}"):
        mpif.read(towns, areas=write(content, "areas.txt"), clip=True)


def test_areas_and_clipping_need_each_other_and_coordinates(towns):
    with pytest.raises(mpif.InputError, match="give the polygons as --areas"):
        mpif.read(towns, clip=True)
    with pytest.raises(mpif.InputError, match="coordinates of the places"):
        mpif.read("example:pmed", areas=districts())
