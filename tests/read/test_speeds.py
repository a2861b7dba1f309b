"""Lengths become minutes: at one speed, at each road's own, and on foot to the road."""

import json

import networkx as nx
import numpy as np
import pytest

import mpif
from mpif._core.problem import places_of
from mpif._core.variants import for_clients
from oracle import scattered

EAST, NORTH = 500_000, 5_000_000


def layer(*roads):
    """Each road is its properties, and then its vertices in km."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": [[EAST + 1e3 * x, NORTH + 1e3 * y] for x, y in vertices]},
        }
        for properties, *vertices in roads
    ]
    return json.dumps({"type": "FeatureCollection", "crs": "EPSG:32632", "features": features})


@pytest.fixture
def trip(write):
    """A home is 1 km from the west end of a 6 km track, and the clinic is at its east end. The highway is 10 km."""

    def trip(track, highway, column="limit", **options):
        roads = layer(({column: track}, (0, 0), (6, 0)), ({column: highway}, (0, 0), (0, 2), (6, 2), (6, 0)))
        home, clinic = f"id,x,y\nhome,{EAST - 1000},{NORTH}\n", f"id,x,y\nclinic,{EAST + 6000},{NORTH}\n"
        files = {"sites": write(clinic, "sites.csv"), "distances": write(roads, "roads.json")}
        return mpif.read(write(home, "homes.csv"), crs=32632, **files, **options)

    return trip


def line(**settings):
    return mpif.Problem.from_points([(EAST, NORTH), (EAST + 10_000, NORTH)], crs=32632, **settings)


@pytest.mark.parametrize(
    ("speed", "minutes"),
    [
        ("40km/h", 15),
        (40, 15),
        ("40 KPH", 15),
        ("25mph", 14.913),
        ("10 m/s", 16.667),
        ("4,8 km/h", 125),
        ("9kn", 35.997),
    ],
)
def test_one_speed(speed, minutes):
    result = mpif.solve(line(speed=speed, p=1))
    assert (result.objective, result.unit) == (pytest.approx(minutes, abs=1e-3), "min")


@pytest.mark.parametrize("speed", ["0", "-4", "fast", "40km", "40 furlongs/h", "nan", "inf", "", "1e999"])
def test_what_is_no_speed(speed):
    with pytest.raises(mpif.InputError, match="give a speed above 0"):
        line(speed=speed)


@pytest.mark.parametrize(("unit", "words"), [(None, "no known unit"), ("s", "times already")])
def test_a_speed_needs_lengths(unit, words):
    with pytest.raises(mpif.InputError, match=words):
        mpif.Problem.from_matrix([[1]], unit=unit, speed=40)


@pytest.mark.parametrize(("radius", "uncovered"), [("15min", 0), (15, 0), ("10km", 0), ("899s", 1), ("9999m", 1)])
def test_a_limit_is_met_exactly_as_a_time_or_as_a_length(radius, uncovered):
    assert mpif.solve(line(speed=40, problem="cover", cover_radius=radius, p=1)).objective == uncovered


@pytest.mark.parametrize("r", [10_000, "10km", "15min"])
def test_links_stay_lengths(r):
    problem = line(speed=40, r=r, p=2)
    assert problem.r == 10_000 and mpif.solve(problem).status == "optimal"


def test_a_new_speed_keeps_the_meaning_of_a_limit():
    timed = line(problem="cover", cover_radius="10km").replace(speed=40)
    assert (timed.cover_radius, timed.replace(speed=80).cover_radius) == (15, 15)
    with pytest.raises(mpif.InputError, match="compared with lengths"):
        timed.replace(speed=None)


@pytest.mark.parametrize(
    "rules",
    [
        {"p": 3, "r": 40},
        {"p": 3, "problem": "center"},
        {"p": 3, "problem": "center", "r": 40},
        {"p": 3, "problem": "obnoxious"},
        {"p": 3, "capacity": 999},
        {"problem": "set-cover", "cover_radius": "30km", "cover_share": 0.8, "r": 40},
        {"problem": "cover", "cover_radius": "30km", "cover_times": 2, "p": 4},
    ],
    ids=str,
)
def test_a_speed_changes_only_the_unit_of_any_problem(rules):
    lengths = scattered(25, unit="km", **rules)
    plain, timed = mpif.solve(lengths), mpif.solve(lengths.replace(speed=30))
    assert timed.status == "optimal" and timed.objective == pytest.approx(
        plain.objective * (1 if plain.coverage else 2)
    )


def test_the_solvers_own_variants_apply_no_speed_twice(trip):
    for problem in (line(speed=40), scattered(5, unit="km", speed=9), trip(20, 100, speed=40, walk=4)):
        assert for_clients(problem, np.arange(1)).distances.tolist() == problem.distances[:1].tolist()


def test_a_certificate_in_minutes_verifies(cli, write):
    path = write("lon,lat\n8,50\n8.1,50\n8.3,50\n")
    cli("solve", path, "-p1", "--speed=25mph", "--proof", "plan.proof")
    assert "optimal" in cli("verify", path, "plan.proof", "-p1", "--speed=25mph").stdout


def test_every_query_of_the_times_agrees_with_the_lengths():
    lengths = scattered(1100, unit="km")
    service, expected, places = places_of(lengths.replace(speed=7)).service, lengths.distances * 60 / 7, np.arange(1100)
    rows, columns, minutes = service.within(places, places, 90)
    assert len(rows) == (expected <= 90).sum() and np.array_equal(minutes, expected[rows, columns])
    assert service.nearest(places, places[:1000])[1] == pytest.approx(expected[:, :1000].min(axis=1))


@pytest.mark.parametrize(
    ("track", "highway", "column", "minutes"),
    [
        (20, 100, "limit", 6),  # the longer road is the quicker
        (60, 50, "limit", 6),
        ("10 mph", "5 mph", "limit", 22.369),
        (10, 5, "speed_mph", 22.369),
        ("['30', '60']", "1", "limit", 9),  # half of the way at each speed
        ("[u'30', u'60']", "1", "limit", 9),
        ("30;60", "1", "limit", 9),
        (20, 100, "length", 6),
        (20, 100, "weight", 6),
    ],
)
def test_a_column_of_speeds_chooses_the_quickest_way(trip, track, highway, column, minutes):
    problem = trip(track, highway, column, columns={"speed": column})
    assert problem.distances[0, 0] == pytest.approx(minutes, rel=1e-3)


@pytest.mark.parametrize(("cell", "is_odd"), [(None, False), ("signals", True), (0, True), (-30, True)])
def test_a_road_without_a_speed_takes_the_general_one(trip, cell, is_odd):
    with pytest.raises(mpif.InputError, match=r"roads\.json: 2 of the 8 edges have no speed.*give --speed"):
        trip(cell, 10, columns={"speed": "limit"})
    problem = trip(cell, 10, columns={"speed": "limit"}, speed=30)
    assert problem.distances[0, 0] == pytest.approx(12)
    assert any("have no speed" in warning for warning in problem.warnings) == is_odd


@pytest.mark.parametrize(
    ("options", "minutes"),
    [
        ({"speed": 40}, 9),
        ({"speed": 40, "snap": "door"}, 10.5),
        ({"speed": 40, "walk": "4km/h"}, 24),
        ({"columns": {"speed": "limit"}, "walk": 5}, 18),
    ],
)
def test_the_way_to_the_road(trip, options, minutes):
    assert trip(20, 100, **options).replace(p=1).distances[0, 0] == pytest.approx(minutes)


def test_a_walk_is_added_to_given_times(trip):
    problem = trip(300, 900, "time_s", columns={"distance": "time_s"}, walk=4)
    assert (problem.distances[0, 0], mpif.solve(problem).unit) == (pytest.approx(1200), "s")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"walk": 4}, "--walk needs times on the roads too"),
        ({"walk": 4, "speed": 40, "snap": "node"}, "leave out --snap node"),
        ({"columns": {"speed": "limit"}, "snap": "door"}, "give --walk, or --snap edge"),
        ({"columns": {"speed": "limits"}}, "did you mean 'limit'"),
        ({"columns": {"speed": "x"}}, "the roads have no column 'x'"),
        ({"columns": {"speed": "limit"}, "unit": "km"}, "the roads are in m"),
    ],
)
def test_speeds_that_cannot_apply_to_the_roads(trip, options, words):
    with pytest.raises(mpif.InputError, match=words):
        trip(20, 100, **options)


def test_a_walk_and_a_column_of_speeds_need_roads(trip, write):
    with pytest.raises(mpif.InputError, match="together with the roads"):
        line(walk=4)
    with pytest.raises(mpif.InputError, match="together with the roads"):
        trip(20, 100, speed=40, walk=4).replace(walk=5)
    with pytest.raises(mpif.InputError, match="is for roads"):
        mpif.read(write("x,y,limit\n0,0,40\n"), columns={"speed": "limit"})


def test_a_list_of_edges_has_speeds_too(write, cli):
    path = write("from,to,length,kph,oneway\na,b,3,30,no\nb,c,4,80,no\na,c,5,10,no\n", "edges.csv")
    result = json.loads(cli("solve", path, "--unit=km", "--column", "speed=kph", "-p1", "--json").stdout)
    assert (result["sites"], result["objective"], result["unit"]) == (["b"], 9, "min")


@pytest.mark.parametrize("column", ["weight", "length", "distance", "key", "u_for_edge"])
def test_a_column_of_speeds_may_have_a_name_that_graphs_use(write, column):
    path = write(f"from,to,km,{column}\na,b,1,30\nb,c,2,60\n", "edges.csv")
    problem = mpif.read(path, unit="km", columns={"speed": column, "distance": "km"})
    assert problem.distances[0].tolist() == [0, 2, 4]
    assert any(f"the speeds are in the column '{column}'" in note for note in problem.notes)


def test_the_speed_limits_of_a_real_network(data):
    path = data / "roads" / "piedmont.graphml"
    graph = nx.read_graphml(path, force_multigraph=True)
    for *_, edge in graph.edges(data=True):
        edge["minutes"] = float(edge["length"]) / 1609.344 / float(edge.get("maxspeed", "20").split()[0]) * 60
    problem = mpif.read(path, columns={"speed": "maxspeed"}, speed="20mph", unit="m")
    expected = nx.single_source_dijkstra_path_length(graph, problem.client_ids[0], weight="minutes")
    assert problem.distances[0] == pytest.approx([expected.get(site, np.inf) for site in problem.site_ids])
