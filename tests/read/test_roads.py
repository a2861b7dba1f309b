"""Places beside a road network."""

import networkx as nx
import pytest

import mpif


def street(crs="epsg:4326"):
    """Four nodes, 556 m apart, on a street whose edges claim 600."""
    graph = nx.path_graph([1, 2, 3, 4], nx.MultiGraph(crs=crs) if crs else nx.MultiGraph())
    graph.graph |= {"crs": crs} if crs else {}
    nx.set_node_attributes(graph, {node: {"x": 10 + (node - 1) / 100, "y": 60} for node in graph})
    nx.set_edge_attributes(graph, 600, "length")
    return graph


@pytest.mark.parametrize("crs", ["epsg:4326", None])
def test_places_snap_and_may_share_a_node(write, crs):
    problem = mpif.read(write("name,lat,lon\na,60.001,10\nb,60,10.001\nc,60,10.029\n"), distances=street(crs))
    assert problem.distances.tolist() == [[0, 0, 1800], [0, 0, 1800], [1800, 1800, 0]]
    assert ("at most 111 m, for 'a'" in " ".join(problem.notes), problem.warnings) == (True, ())


def test_far_from_the_network(write):
    problem = mpif.read(write("name,lat,lon\na,60,10\nb,60.1,10\n"), distances=street())
    assert "1 of the places lie far from the network, by up to 11 km, for 'b'" in problem.warnings[0]


def test_own_ids_that_name_nodes_win_with_a_warning_if_the_coordinates_differ(write):
    path = write("id,lat,lon\n1,60,10\n2,60,10.03\n")
    problem = mpif.read(path, distances=street())
    assert (problem.distances[0, 1], "--column id=none" in problem.warnings[0]) == (600, True)
    assert mpif.read(path, distances=street(), columns={"id": "none"}).distances[0, 1] == 1800


def test_only_the_sites_are_listed(write):
    problem = mpif.read(street(), sites=write("name,lat,lon\ns,60,10.021\n"))
    assert problem.distances.ravel().tolist() == [1200, 600, 0, 600]


def test_dead_ends_are_named():
    graph = nx.DiGraph([("a", "b"), ("b", "a"), ("b", "c"), ("c", "b"), ("c", "sink"), ("a", "pit"), ("spring", "a")])
    result = mpif.solve(mpif.Problem.from_graph(graph, p=1))
    assert result.status == "infeasible"
    assert "no way from client sink, pit to its main part, nor from its main part to site spring" in result.message


def test_real_streets_in_a_projection(data, write):
    path = data / "roads" / "campolide.graphml"
    nodes = list(nx.read_graphml(path).nodes(data=True))[::40]
    by_id = mpif.read(write("id\n" + "\n".join(name for name, _ in nodes)), distances=path)
    snapped = mpif.read(write("lat,lon\n" + "".join(f"{at['lat']},{at['lon']}\n" for _, at in nodes)), distances=path)
    assert (snapped.distances.tolist(), snapped.warnings) == (by_id.distances.tolist(), ())
    with pytest.raises(mpif.InputError, match="nodes have no coordinates"):
        mpif.read(write("lat,lon\n37.8,-122.2\n"), distances=data / "roads" / "piedmont.graphml")
