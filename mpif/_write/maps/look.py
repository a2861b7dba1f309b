"""The colours of the maps, and which of them each client and site gets."""

import numpy as np
from numpy.typing import NDArray

from mpif_base.arrays import Floats

from ..._core.problem import Problem, places_of, rules_of
from ..._core.results.access import existing_sites, gainers
from ..._core.results.result import GIVEN, Result, problem_of
from ..._core.results.scene import Scene
from ..wording import demand_noun, site_noun

# In drawing order. The colours remain distinguishable with the common kinds of colour blindness.
COLOURS = {
    "sea": "#a9d3f0",
    "coverage": "#3aa76d",
    "road": "#cfc8bd",
    "boundary": "#7c6a8a",
    "assignment": "#a3b1c4",
    "client": "#475569",
    "gaining": "#1a9150",
    "uncovered": "#c2187a",
    "exposed": "#c2187a",
    "candidate": "#a8b3c2",
    "backup": "#0072b2",
    "link": "#0072b2",
    "open": "#0072b2",
    "existing": "#6d28d9",
    "relay": "#e69f00",
    "existing-relay": "#e69f00",
    "root": "#111827",
}
LEGEND = {
    "root": "root",
    "open": "new site",
    "existing": "existing site",
    "relay": "relay: its loss cuts the network",
    "existing-relay": "existing relay",
    "candidate": "unused site",
    "link": "link",
    "backup": "backup link",
    "client": "client",
    "gaining": "client that gains",
    "uncovered": "uncovered client",
    "exposed": "client within the radius",
    "assignment": "from a client to its site",
    "coverage": "covered area",
    "road": "road",
    "boundary": "boundary",
    "sea": "sea",
}
MOST_TRIPS_ON_CELLS = 500  # more lines from the clients to their sites would hide the cells
OPEN_MARKS = "root", "relay", "existing-relay", "open", "existing"  # their labels are placed in this order


def rgb(mark: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex(COLOURS[mark][1:]), np.uint8)


def mark_of(role: str, exists: bool) -> str:
    """Return how a site with this role is drawn, as a key of `COLOURS`."""
    return {"open": "existing", "relay": "existing-relay"}.get(role, role) if exists else role


def client_marks(scene: Scene) -> NDArray[np.str_]:
    """Return how each client is drawn, as a key of `COLOURS`."""
    problem, kind = scene.problem, rules_of(scene.problem).kind
    if not len(scene.served):  # there is no plan
        return np.full(len(problem.client_ids), "client")
    if kind.repels:
        return np.where(scene.served & kind.covers, "exposed", "client")
    shows_cover = kind.covers and has_cells(problem) and not problem.open
    served = np.where(gainers(problem, scene.service), "gaining", "coverage" if shows_cover else "client")
    return np.where(scene.served, served, "uncovered")


def has_cells(problem: Problem) -> bool:
    return places_of(problem).backdrop.cell is not None and places_of(problem).sites.points is not None


def marks_of(scene: Scene) -> list[str]:
    existing = set(existing_sites(scene.problem).tolist())
    return [mark_of(role, site in existing) for site, role in enumerate(scene.roles)]


def legend_of(result: Result) -> dict[str, str]:
    problem, legend = problem_of(result), dict(LEGEND)
    if result.method == GIVEN and not problem.open:
        legend["open"] = "open site"
    if problem.open and result.sites and not rules_of(problem).kind.repels:
        new, old = ("newly covered", "covered already") if result.coverage else ("gets a nearer site", "no change")
        legend |= {"gaining": new, "client": old}
    elif has_cells(problem):
        legend["client"] = demand_noun(problem)
    if has_cells(problem):
        legend |= {"uncovered": "not covered", "exposed": "within the radius", "coverage": "covered"}
    return {mark: text.replace("site", site_noun(result)) for mark, text in legend.items()}


def demand_remark(problem: Problem) -> str:
    if (noun := demand_noun(problem)) in ("clients", "km²"):
        return ""
    return f"{'Darker cells' if has_cells(problem) else 'Larger dots'} have more {noun.removeprefix('units of ')}."


def dot_sizes(demands: Floats) -> Floats:
    """Return relative dot diameters. A dot's area is proportional to demand, within limits that keep dots legible."""
    return np.sqrt(demands / (demands.mean() or 1)).clip(0.45, 3)
