"""A change of structure must not change what any route does."""

import json
from pathlib import Path

import pytest

import pinned
from mpif._solve.routes import ROUTES

STORED = json.loads((Path(__file__).parent / "stored" / "pinned.json").read_text())
ROUTE_OF = {
    f"{method}: {name}": route
    for name, routes in {
        "median": ("lns", "portfolio"),
        "median, survivable": ("lns", "portfolio"),
        "median, capacities": ("capacitated annealing", "capacitated"),
        "median, large": ("regional lns", "core problem"),
        "median, large and linked": ("relocation",),
        "median, large, survivable": ("regional lns",),
        "cover": ("lns", "portfolio"),
        "cover, large": ("max cover",),
        "set-cover": ("row weighting", "set cover"),
        "set-cover, large": ("regional lns",),
        "set-cover, a share": ("bisection search", "bisection"),
        "center": ("center search", "center"),
        "obnoxious": ("memetic", "obnoxious"),
    }.items()
    for method, route in zip(("search", "exact"), routes)
}
ROUTE_OF |= {"exact: set-cover, a share and links": "priced share", "exact: cover, twice": "backup cover"}


@pytest.mark.slow
@pytest.mark.parametrize("case", pinned.CASES)
def test_a_seeded_run_is_as_it_was(case):
    result = pinned.solve(case)
    assert pinned.facts(result) == STORED[case]
    assert result.statistics["route"] == ROUTE_OF.get(case, result.method)


def test_the_pinned_runs_take_every_route_that_ends_by_itself():
    taken = {ROUTE_OF.get(case, case.partition(":")[0]) for case in pinned.CASES}
    taken.add("certified portfolio")  # tests/verify holds it to brute force
    # The first two take a share of the time limit, and the others are mpif-1 and mpif-3 with another objective.
    assert {route.name for route in ROUTES} - taken == {"large set cover", "sampled set cover", "cpif-1", "cpif-3"}
