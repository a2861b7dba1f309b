"""Seeded runs that between them take every route. `python tests/pinned.py` prints what `stored/pinned.json` holds.

Print it anew only after a change that is meant to alter a search's decisions.
"""

import json

import numpy as np

import mpif

COVER, SET_COVER = {"kind": "cover", "cover_radius": 9}, {"kind": "set-cover", "cover_radius": 22}
# The method, the number of places, and the rules. No two plans tie, as the places and the amounts are random.
RUNS = {
    "median": (("search", "exact", "vns", "ils"), 70, {"p": 8, "r": 22}),
    "median, small": (("mpif-1", "mpif-2", "mpif-3", "mip"), 16, {"p": 4, "r": 35}),
    "median, survivable": (("search", "exact"), 40, {"p": 6, "r": 30, "survivable": True}),
    "median, capacities": (("search", "exact"), 30, {"p": 4, "r": 45, "capacity": 14}),
    "median, large": (("search", "exact"), 1250, {"p": 4}),
    "median, large and linked": (("search",), 1300, {"p": 40, "r": 12}),
    "median, large, survivable": (("search",), 1300, {"p": 40, "r": 12, "survivable": True}),
    "cover": (("search", "exact", "vns", "cpif-2"), 40, COVER | {"p": 6, "r": 30}),
    "cover, large": (("search",), 1300, COVER | {"p": 20}),
    "set-cover": (("search", "exact"), 50, SET_COVER | {"r": 30}),
    "set-cover, large": (("search",), 4100, SET_COVER | {"r": 25}),
    "set-cover, a share": (("search", "exact"), 40, SET_COVER | {"cover_share": 0.8}),
    "set-cover, a share and links": (("exact",), 45, SET_COVER | {"cover_share": 0.8, "r": 24}),
    "cover, twice": (("exact",), 20, COVER | {"p": 6, "cover_radius": 25, "cover_times": 2}),
    "center": (("search", "exact"), 35, {"kind": "center", "p": 4}),
    "obnoxious": (("search", "exact", "igv", "bvns", "pvns"), 30, {"kind": "obnoxious", "p": 5}),
    "obnoxious, small": (("opm-mip",), 10, {"kind": "obnoxious", "p": 3}),
}
CASES = [f"{method}: {name}" for name, (methods, _, _) in RUNS.items() for method in methods]


def solve(case):
    method, name = case.split(": ")
    _, count, rules = RUNS[name]
    rng = np.random.default_rng(count)
    amounts = {"demands": rng.uniform(1, 2, count), "costs": rng.uniform(0.1, 0.2, count)}
    problem = mpif.Problem.from_points(rng.uniform(0, 100, (count, 2)), **amounts, **rules)
    return mpif.solve(problem, method, seed=7, iterations=3, workers=2 if method == "search" else 1)


def facts(result):
    return {"status": result.status, "objective": float(f"{result.objective:.9g}"), "sites": " ".join(result.sites)}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(case)}: {json.dumps(facts(solve(case)))}" for case in CASES) + "\n}")
