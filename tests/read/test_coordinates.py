"""CRSs, angles, and the doubts about them. The places are in Norway, 0.02° of longitude or 1,116 m apart."""

import geopandas
import numpy as np
import pytest
from shapely import Point

import mpif

APART = 1116


def frame(crs):
    points = [Point(10 + 0.02 * at, 60) for at in range(3)]
    return geopandas.GeoDataFrame({"name": list("abc")}, geometry=points, crs=4326).to_crs(crs)


@pytest.mark.parametrize(
    ("crs", "metres_per_unit"),
    [
        (4326, 1000),
        (4230, 1000),
        (4807, 1000),
        (25832, 1),
        (3857, 1),
        (3395, 1),
        ("+proj=utm +zone=32 +units=ft", 0.3048),
    ],
)
def test_every_crs_measures_the_ground_and_has_a_unit(crs, metres_per_unit):
    problem = mpif.read(frame(crs), r="1.2km")
    assert problem.distances[0, 1] * metres_per_unit == pytest.approx(APART, rel=5e-3)
    assert (problem.r * metres_per_unit, problem.warnings) == (pytest.approx(1200), ())


def test_a_faithful_projection_stays_a_plane():
    places = frame(25832)
    assert mpif.read(places).distances[0, 1] == pytest.approx(
        places.geometry[0].distance(places.geometry[1]), rel=1e-12
    )


@pytest.mark.parametrize(("first", "second"), [(32632, 32633), (4326, 3857), (25832, 4326)])
def test_sites_are_brought_into_the_clients_crs(first, second):
    problem = mpif.read(frame(first), sites=frame(second), r="1.2km")
    assert problem.distances.diagonal() == pytest.approx(0, abs=1e-3)
    assert problem.distances[0, 1] / problem.r == pytest.approx(APART / 1200, rel=5e-3)


def test_crs_says_what_x_and_y_are(write):
    places = frame(25832)
    path = write("x,y\n" + "".join(f"{point.x},{point.y}\n" for point in places.geometry))
    with pytest.raises(mpif.InputError, match="--crs"):
        mpif.read(path, r="5km")
    with pytest.raises(mpif.InputError, match="--crs"):
        mpif.read(path, sites=write("lat,lon\n60,10\n", "sites.csv"))
    assert mpif.read(path, sites=write("lat,lon\n60,10\n", "sites.csv"), crs=25832).distances[0, 0] < 1e-3
    assert mpif.Problem.from_points(places.get_coordinates().to_numpy(), crs="EPSG:25832", r="5km").r == 5000
    assert "does not apply" in mpif.read(places, crs=3857).notes[1]
    with pytest.raises(mpif.InputError, match="'EPSG:0' is no known CRS"):
        mpif.read(path, crs="EPSG:0")
    with pytest.raises(mpif.InputError, match="nowhere on Earth"):
        mpif.read(write("x,y\n1e12,1e12\n"), crs=25832)


@pytest.mark.parametrize(
    ("points", "doubted"),
    [
        ([(-122.4, 37.7), (-73.9, 40.7)], True),
        ([(37.7, -122.4), (37.8, -122.3)], True),
        ([(0, 0), (3.5, 4)], False),
        ([(10, 50), (12, 51)], False),
        (np.random.default_rng(0).uniform(0, 90, (30, 2)), False),
        ([(500000.5, 4100000), (501000, 4100000)], False),
    ],
)
def test_x_and_y_that_look_like_degrees(write, points, doubted):
    path = write("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    assert [bool(problem.warnings) for problem in (mpif.read(path), mpif.Problem.from_points(points))] == [doubted] * 2


def test_sites_far_from_all_clients():
    assert "far from all" in mpif.Problem.from_points([(0, 0), (9, 9)], [(5e5, 4e6)]).warnings[0]
    assert mpif.Problem.from_points([(0, 0), (9, 9)], [(20, 20)]).warnings == ()
    assert mpif.Problem.from_points([(179.9, -17), (179.8, -17)], [(-179.9, -17)], geographic=True).warnings == ()


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("46°30'36\"S", "8°15'0\"W"),
        ("S 46° 30.6′", "W 8° 15′"),
        ("46 30 36 S", "8 15 00.0 W"),
        ("-46:30:36", "-8:15"),
        ("46.51S", "8.25° W"),
        ("46°30′36,0″ s", "−8°15′"),
        ("-46.51°", "-8.25"),
    ],
)
def test_degrees_minutes_and_seconds(write, lat, lon):
    problem = mpif.read(write(f"lat\tlon\n{lat}\t{lon}\n-46.51\t-8.25\n"))
    assert problem.distances[0, 1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("8°15'E", "points E"), ("46°61'N", "is no angle"), ("-46°30'N", "is no angle"), ("463036N", "not a number")],
)
def test_what_is_no_latitude(write, cell, message):
    with pytest.raises(mpif.InputError, match=f"row 2, column 'lat'.*{message}"):
        mpif.read(write(f"lat,lon\n{cell},8\n"))
