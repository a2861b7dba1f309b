"""The report's drawings, as inline SVG that needs no library to make or to view."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from .._core.errors import number
from .._core.result import Result, scene_of
from .._core.scene import Scene
from .look import COLOURS, LEGEND, positions

WIDTH, HEIGHT, MARGIN = 1000, 640, 30
MOST_CLIENTS = 6000  # drawn, and as many unused sites; more would slow a browser down
MOST_TIPS = 2000  # open sites, above which they and their links are drawn small and without their figures
_DOTS = {"client": 5, "uncovered": 8, "candidate": 8, "open": 15, "relay": 15, "root": 18}
_LINES = {"assignment": 1, "link": 3}


def _stroke(kind: str, path: str, tip: str = "") -> str:
    """Dots are strokes too, so that everything keeps its size under zoom."""
    title = f"<title>{escape(tip)}</title>" if tip else ""
    return f'<path class="{kind}" d="{path}">{title}</path>'


def _style(kind: str, scale: float = 1.0) -> str:
    cap = "square" if kind in ("root", "candidate") else "round"
    return f'stroke="{COLOURS[kind]}" stroke-width="{(_DOTS | _LINES)[kind] * scale:g}" stroke-linecap="{cap}"'


def _site_layers(result: Result, scene: Scene, site_at: Sequence[str]) -> dict[str, list[str]]:
    ids, marks = scene.problem.site_ids, defaultdict[str, list[tuple[str, str]]](list)
    for parent, child in scene.links:
        marks["link"].append((f"M{site_at[parent]}L{site_at[child]}", f"link: {ids[parent]} – {ids[child]}"))
    loads = {load.site: f"\n{load.clients} clients, load {number(load.load)}" for load in result.loads}
    shows_unused = scene.problem.client_ids != ids or not result.sites
    for name, role, at in zip(ids, scene.roles, site_at):
        if role != "candidate" or shows_unused:
            marks[role].append((f"M{at}h0.001", f"{name}\n{LEGEND[role]}{loads.get(name, '')}"))
    if unused := marks.get("candidate"):
        marks["candidate"] = unused[:: math.ceil(len(unused) / MOST_CLIENTS)]
    if len(result.sites) > MOST_TIPS:
        return {kind: [_stroke(kind, "".join(path for path, _ in each))] for kind, each in marks.items()}
    return {kind: [_stroke(kind, path, tip) for path, tip in each] for kind, each in marks.items()}


def map_figure(result: Result) -> str:
    scene = scene_of(result)
    problem = scene.problem
    clients, sites, real = positions(problem)
    both = np.vstack([clients, sites])
    scale = 1 / (max(np.ptp(both, axis=0) / [WIDTH - 2 * MARGIN, HEIGHT - 2 * MARGIN]) or 1)
    centre = (both.min(axis=0) + both.max(axis=0)) / 2
    client_at, site_at = (
        [f"{x:.2f} {y:.2f}" for x, y in (points - centre) * [scale, -scale] + [WIDTH / 2, HEIGHT / 2]]
        for points in (clients, sites)
    )
    layers: dict[str, list[str]] = {kind: [] for kind in COLOURS}
    drawn = np.random.default_rng(0).permutation(len(scene.nearest))[:MOST_CLIENTS]
    for client in drawn.tolist():
        site, kind = scene.nearest[client], "client" if scene.served[client] else "uncovered"
        tip = f"{problem.client_ids[client]}\n{LEGEND[kind]}, demand {number(problem.demands[client])}"
        tip += f"\n{scene.distance[client]:.4g} from {problem.site_ids[site]}"
        layers[kind].append(_stroke(kind, f"M{client_at[client]}h0.001", tip))
        if scene.served[client]:
            layers["assignment"].append(_stroke("assignment", f"M{client_at[client]}L{site_at[site]}"))
    layers |= _site_layers(result, scene, site_at)

    shrink = 0.25 if len(result.sites) > MOST_TIPS else 1.0
    groups = "".join(f"<g {_style(kind, shrink)}>{''.join(marks)}</g>" for kind, marks in layers.items())
    keys = (
        f'<span><svg width="22" height="22"><path d="{"M2 11h18" if kind in _LINES else "M11 11h0.001"}" '
        f"{_style(kind)}/></svg>{text}</span>"
        for kind, text in LEGEND.items()
        if layers[kind]
    )
    remarks = [] if real else ["The input has no coordinates: places are laid out by their distances, roughly."]
    if len(scene.nearest) > len(drawn):
        remarks.append(f"A random {len(drawn):,} of the {len(clients):,} clients are drawn.")
    if layers["candidate"] and scene.roles.count("candidate") > MOST_CLIENTS:
        remarks.append("Only some of the unused sites are drawn.")
    return (
        f'<figure><svg class="map" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Map">{groups}</svg>'
        f'<figcaption><div class="legend">{"".join(keys)}</div>{" ".join(remarks)}</figcaption></figure>'
    )


def line_chart(series: Mapping[str, Sequence[tuple[float, float]]], x_label: str, steps: bool) -> str:
    series = {name: points for name, points in series.items() if points}
    if not series:
        return ""
    everything = np.array([point for points in series.values() for point in points])
    low, high = everything.min(axis=0), everything.max(axis=0)
    margin = np.where(high > low, 0, np.abs(low) * 0.01 + 1e-3)
    low, span = low - margin, high - low + 2 * margin
    corner, size = np.array([120, 230]), np.array([WIDTH - 160, -195])
    marks = []
    for share in np.linspace(0, 1, 5):
        (x, y), (across, up) = corner + share * size, low + share * span
        marks.append(f'<path d="M{corner[0]} {y}h{size[0]}" stroke="#e2e8f0"/>')
        marks.append(f'<text x="{corner[0] - 8}" y="{y + 4}" text-anchor="end">{number(float(f"{up:.6g}"))}</text>')
        marks.append(f'<text x="{x}" y="252" text-anchor="middle">{across:.3g}</text>')
    for at, ((name, points), colour) in enumerate(zip(series.items(), (COLOURS["open"], COLOURS["uncovered"]))):
        spots = corner + (np.array(points) - low) / span * size
        path = "".join(f"H{x:.1f}V{y:.1f}" if steps else f"L{x:.1f} {y:.1f}" for x, y in spots)
        marks.append(
            f'<path d="M{spots[0, 0]:.1f} {spots[0, 1]:.1f}{path}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        marks += [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5" fill="{colour}"/>' for x, y in (spots[-1:] if steps else spots)
        ]
        marks.append(f'<text x="{corner[0] + 120 * at}" y="16" fill="{colour}" font-weight="600">{escape(name)}</text>')
    marks.append(f'<text x="{corner[0] + size[0] / 2}" y="274" text-anchor="middle">{escape(x_label)}</text>')
    return (
        f'<svg class="chart" viewBox="0 0 {WIDTH} 280" font-size="14" fill="#475569" role="img">{"".join(marks)}</svg>'
    )
