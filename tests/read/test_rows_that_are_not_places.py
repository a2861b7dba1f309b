"""Totals, footnotes, stand-ins for "unknown" and their look-alikes, which must be left alone."""

import json

import pytest

import mpif

HEADER = "district,name,lat,lon,population\n"
NORTH = "N,Alder,1.1,32.1,120\nN,Birch,1.14,32.16,340\n"
SOUTH = "S,Cedar,1.31,32.05,90\nS,Dune,1.52,32.44,510\nS,Elm,1.47,32.52,60\n"
NAMES = "Alder", "Birch", "Cedar", "Dune", "Elm"


@pytest.fixture
def read(write):
    return lambda text, **more: mpif.read(write(text, "input.csv"), p=1, **more)


@pytest.mark.parametrize(
    "body",
    [
        NORTH + "N Total,,,,460\n" + SOUTH + "S Total,,,,660\nGrand Total,,,,1120\n",
        NORTH + "N,Subtotal,1.12,32.13,460\n" + SOUTH + "S,Sub-total,1.4,32.3,660\n",
        ',All districts,1.3,32.3,"1,120"\n' + NORTH + SOUTH,
        NORTH + SOUTH + ",,,,1120\n",
        NORTH + SOUTH + ",Итого:,,,1119\n,Average,,,224\n",
        NORTH
        + SOUTH
        + "TOTAL,,6.54,161.27,1120\n\nSource: census, 2024, table 3, annex, part b, rounded\nFigures may not add up.\n",
        NORTH + SOUTH + "Notes:\n(1) Estimated\n† see https://example.org\n",
        "#adm1,#loc +name,#geo +lat,#geo +lon,\n" + NORTH + SOUTH,
        "0,#loc+name,#geo+lat,#geo+lon,#population\n" + NORTH + SOUTH,
    ],
)
def test_they_are_left_out_with_a_note(body, read):
    problem = read(HEADER + body)
    assert (problem.site_ids, problem.demands.sum(), problem.warnings) == (NAMES, 1120, ())
    assert any("left out" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("last", "count", "doubt"),
    [
        ("S,Total,1.4,32.3,15\n", 6, "row 7 looks like a total"),  # or a petrol station
        ("S,Uganda,1.4,32.3,1120\n", 6, "row 7 looks like a total"),
        ("Compiled by the county office\n", 5, "left out as footnotes"),
        ("S,Fern,0,0,1\nS,Gorse,0,0,1\nS,Holly,0,0,1\nS,Ivy,0,0,1\n", 9, "'Fern', 'Gorse', 'Holly' and 1 more lie at"),
        ("S,Fern,1.4,0,1\n", 6, "unknown position"),
        ("S,Fern,-1.4,32.3,1\n", 6, "a sign seems to be flipped"),
        ("S,Fern,32.3,1.4,1\n", 6, "seem to be swapped"),
        ("S,Fern,14.0,3.23,1\n", 6, "very far from the other places"),
        ("S,Elm,1.47,32.52,60\n", 6, "some rows are the same"),
    ],
)
def test_what_could_be_either_gets_a_warning(last, count, doubt, read):
    problem = read(HEADER + NORTH + SOUTH + last)
    assert (len(problem.site_ids), [doubt in each for each in problem.warnings]) == (count, [True])


@pytest.mark.parametrize(
    "text",
    [
        HEADER + NORTH + SOUTH + "S,All Saints,1.4,32.3,15\nS,Total Wine & More,1.2,32.2,9\nS,*Depot,1.3,32.2,5\n",
        "name,lat,lon\nSuva,-18.1,178.4\nNadi,-17.8,177.4\nLabasa,-16.4,179.4\nLakeba,-18.2,-178.8\nBa,-17.5,177.7\n",
        "name,lat,lon\nNY,40.7,-74\nLA,34.1,-118.2\nChicago,41.9,-87.6\nMiami,25.8,-80.2\nHonolulu,21.3,-157.9\n",
        "id,x,y,demand\n#a,0,0,1\n#b,10,0,1\n#c,10,10,2\n#d,0,10,4\n#e,5,5,8\n",
    ],
)
def test_real_places_are_left_alone(text, read):
    problem = read(text)
    assert (len(problem.site_ids), problem.warnings) == (text.count("\n") - 1, ())


def test_a_place_without_a_position_is_never_dropped_in_silence(read):
    for last, complaint in (
        ("S,Fern,,,5\n", "true coordinate"),
        (",Fern\n", "true coordinate"),
        ("S,Fern,-9999,-9999,5\n", "missing position"),
    ):
        with pytest.raises(mpif.InputError, match=complaint):
            read(HEADER + NORTH + SOUTH + last)


def test_a_stray_on_a_plane_or_in_a_small_file_of_sites(read, write):
    assert "'d' lies at (-9999, -9999)" in read("id,x,y\na,10,20\nb,500,80\nc,90,700\nd,-9999,-9999\n").warnings[0]
    sites = write("name,lat,lon\nWest,1.2,32.1\nEast,1.4,-32.4\n", "sites.csv")
    assert "'East' lies at" in read(HEADER + NORTH + SOUTH, sites=sites).warnings[0]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("client,site,distance\na,s,0\na,t,0\nb,s,3\nb,t,4\n", "every distance from 'a' is 0"),
        (",s,t\na,2147483647,5\nb,3,4\n", "from 'a' to 's' is 2,147,483,647"),
        (",s,t\na,214748364.7,5\nb,3,4\n", "for no route"),
        (",s,t\na,99999,99999\nb,3,4\n", "from 'a' is all nines"),
        (",s,t\na,1,2\nSubtotal,1,2\nb,3,4\n", "'Subtotal' looks like a total"),
        ("client,site,distance\na,s,1\na,t,2\na,Total,3\n", "'Total' looks like a total"),
        ("0,1,2\n1,0,8\n2,8,0\n", "taken for ids"),
        (",s1,s2\na,99999,5\nb,3,4\n", None),  # a large number for one pair is a common way to rule it out
        ("client,site,distance\na,s,1\nb,s,2\nTotal,,3\nSource: our router\n", None),
        ("0,1001,1005\n1001,0,8\n1005,8,0\n", None),
    ],
)
def test_distances_that_cannot_be_meant(text, doubt, read):
    assert [doubt in each for each in read(text).warnings] == [True] * bool(doubt)


@pytest.mark.parametrize("layout", [None, "matrix"])
@pytest.mark.parametrize(
    "text",
    [
        "0,4.5,9\n4.5,0,8\n9,8,0\n",
        "4,9,14\n6,3,11\n12,7,2\n5,5,5\n",
        "zone1,4,9\nzone2,6,3\nzone3,1,2\n",
        "0;5;5\n5;0;8\n5;8;0\n",
    ],
)
def test_a_matrix_without_a_header_is_refused(text, layout, read):
    with pytest.raises(mpif.InputError, match="header"):
        read(text, layout=layout)


@pytest.mark.parametrize("name", ["Bevölkerung", "value", "DN", "hh", "habitantes"])
def test_an_unused_column_that_may_be_the_demand(name, read):
    assert f"--column demand={name}" in read(f"fid,x,y,{name}\n1,0,0,7\n2,10,0,9\n").warnings[0]


@pytest.mark.parametrize(
    "names", ["site_lat,site_lng", "GPS Latitude,GPS Longitude", "homeLat,homeLon", "lat_wgs84,lon_wgs84"]
)
def test_coordinates_with_a_word_beside_them(names, read):
    assert read(f"flat,salon,{names}\n1,2,50,8\n3,4,51,8\n").distances[0, 1] == pytest.approx(111.2, abs=0.1)


def test_gaps_and_repeats_refuse_only_ids_that_are_needed(read, write):
    text = "name,x,y\nMill,0,0\n,10,0\nMill,20,0\n"
    assert read(text).site_ids == ("Mill", "row 3", "Mill (row 4)")
    assert read("name,code,x,y\nMill,a,0,0\nMill,b,10,0\n").site_ids == ("a", "b")
    distances = write(",s,t\nMill,1,2\n", "od.csv")
    for changed, more in (
        (text.replace("name", "id"), {}),
        (text, {"columns": {"id": "name"}}),
        (text, {"distances": distances}),
    ):
        with pytest.raises(mpif.InputError, match="the id is missing"):
            read(changed, **more)


def test_several_places_at_one_node_need_no_coordinates(read, write):
    roads = write("u,v,length,oneway\n1,2,100,no\n2,3,50,no\n", "roads.csv")
    problem = read("name,node\nh1,1\nh2,1\nh3,3\n", distances=roads)
    assert (problem.site_ids, problem.distances[0].tolist()) == (("h1", "h2", "h3"), [0, 0, 150])


@pytest.mark.parametrize(("far", "sites"), [(8.0, ("a", "b")), (9.0, ("1", "2"))])
def test_a_source_that_the_router_lost_does_not_make_the_sites_the_clients(far, sites, read, write):
    ends = {
        "sources": [None, {"location": [8.0, 50]}],
        "destinations": [{"location": [7, 50]}, {"location": [far, 50]}],
    }
    table = write(json.dumps({"durations": [[None, None], [5, 6]], **ends}), "table.json")
    assert read("id\na\nb\n", distances=table).site_ids == sites
