"""Everything public in a release keeps working. New names, parameters, flags and keys may be added."""

import json
from pathlib import Path

import pytest

import mpif
import surface
from oracle import line

RELEASES = [
    pytest.param(json.loads(path.read_text()), id=path.stem)
    for path in (Path(__file__).parent / "stored").glob("surface-*.json")
]
SETTINGS = {"problem": "cover", "p": 2, "r": 10, "root": "any", "charge_root": True, "cover_radius": 5, "alpha": 1}
SETTINGS |= {"budget": 9, "max_distance": 9, "open": ["1"], "closed": ["0"], "demands": 2, "costs": 1, "name": "mine"}
OPTIONS = {
    "median": {
        "auto": {},
        "exact": {},
        "search": {},
        **{f"mpif-{form}": {"solver": "highs", "reduce": True} for form in (1, 2, 3)},
        "vns": {"k_max": 0.2, "delta": 1, "construction": "random", "improvement": "best"},
        "ils": {"lambda": 5, "eta": 0.8},
    },
    "cover": {f"cpif-{form}": {"solver": "highs", "reduce": False} for form in (1, 2, 3)},
    "obnoxious": {
        "igv": {"gamma": 0.6, "tau": 6},
        "bvns": {"improvement": "first"},
        "pvns": {"beta": 0.3, "groups": 2, "runs": 2, "topology": "ring", "local_search": "rls1"},
        "opm-mip": {"solver": "highs"},
    },
}


def missing(then, now):
    return {name: lost for name, items in then.items() if (lost := set(items) - set(now.get(name, ())))}


@pytest.mark.parametrize("release", RELEASES)
def test_python_calls(release):
    calls, members = surface.python_surface()
    assert missing(release["members"], members) == {}
    for name, then in release["calls"].items():
        now = calls[name]
        assert {key: now.get(key) for key in then} == then, name
        by_position = [key for key, (kind, _) in then.items() if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(by_position)] == by_position, name
        assert [key for key, (_, default) in now.items() if default == "required" and key not in then] == [], name


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    once = {"--root repeated": "--root value", "plans repeated": "plan value"}  # given once, each means what it did
    now = {command: [*flags, *map(once.get, flags)] for command, flags in surface.flags().items()}
    assert missing(release["flags"], now) == {}


@pytest.mark.slow
@pytest.mark.xdist_group("json keys")  # so the commands run once
@pytest.mark.parametrize("release", RELEASES)
def test_json_keys(release, launch):
    assert missing(release["json"], surface.json_keys(launch)) == {}


def test_settings():
    problem = line().replace(**SETTINGS)
    assert (problem.kind, problem.open, problem.demands[0]) == ("cover", ("1",), 2)
    assert problem.replace(kind="median", p=None).p is None


def test_methods_and_their_options():
    for kind, methods in OPTIONS.items():
        problem = line(4, problem=kind, p=2, cover_radius=5)
        for method, options in methods.items():
            assert len(mpif.solve(problem, method, options=options, iterations=1).sites) == 2
