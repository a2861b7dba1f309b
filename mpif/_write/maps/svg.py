"""The report's map, as inline SVG that needs no library to make or to view."""

import base64
import math
from collections import defaultdict
from html import escape

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import number
from ..._core.geometry.units import in_words
from ..._core.problem import rules_of
from ..._core.results.result import Result, scene_of, site_facts, unit_of
from ..._core.results.scene import backup_links
from .. import wording
from .labels import MOST_LABELS, place_labels, shortened, text_size
from .look import (
    COLOURS,
    OPEN_MARKS,
    badly_off,
    chart_of,
    cover_circles,
    dot_sizes,
    layout_remark,
    legend_of,
    marks_of,
    scale_bar,
)

WIDTH, HEIGHT, MARGIN = 1000, 640, 40
MOST_CLIENTS = 6000  # the most clients drawn, and the most unused sites; more would slow a browser down
MOST_TIPS = 2000  # with more open sites than this, they and their links are drawn small and without tooltips
LABEL_HEIGHT, LABEL_GAP = 13, 11
LONGEST_NAME = 48  # characters of a name in a tooltip
_DOTS = {"client": 6, "uncovered": 8, "exposed": 8, "candidate": 7, "open": 15, "relay": 15, "root": 18}
_DOTS |= {"existing": 13, "existing-relay": 13}
_LINES = {"assignment": 1, "backup": 2, "link": 3}
_KEYS = _DOTS | _LINES | {"coverage": 18}


def _stroke(kind: str, path: str, tip: str = "", more: str = "") -> str:
    """Return an SVG path. Dots are drawn as very short strokes, so that they too keep their size when zooming."""
    title = f"<title>{escape(tip, quote=False)}</title>" if tip else ""
    return f'<path class="{kind}" d="{path}"{more}>{title}</path>'


def _style(kind: str, scale: float = 1.0) -> str:
    cap = "square" if kind in ("root", "candidate", "existing", "existing-relay") else "round"
    faint = {"coverage": ' opacity="0.3"', "backup": ' stroke-dasharray="2 5"'}.get(kind, "")
    return f'stroke="{COLOURS[kind]}" stroke-width="{_KEYS[kind] * scale:g}" stroke-linecap="{cap}"{faint}'


class _Map:
    """Builds the layers of the map.

    An element that belongs to a site has the site's position in a `data-` attribute. A link is identified by the
    position of its child site in the tree.
    """

    def __init__(self, result: Result) -> None:
        self._result, self._scene = result, scene_of(result)
        self._problem = self._scene.problem
        self._chart = chart_of(self._problem)
        both = np.vstack([self._chart.clients, self._chart.sites])
        self._scale = 1 / (max(np.ptp(both, axis=0) / [WIDTH - 2 * MARGIN, HEIGHT - 2 * MARGIN]) or 1)
        self._centre = (both.min(axis=0) + both.max(axis=0)) / 2
        self._sites = self._spots(self._chart.sites)
        self._open = np.array([site for site, role in enumerate(self._scene.roles) if role != "candidate"], np.int64)
        self.layers: dict[str, list[str]] = defaultdict(list)
        self._marks, self.legend = marks_of(self._scene), legend_of(self._problem)
        self.remarks = [layout_remark(self._problem)]
        self.extent = np.ptp(both, axis=0) * self._scale + 2 * MARGIN  # of the part that has places

    def _spots(self, places: Floats) -> Floats:
        return (places - self._centre) * [self._scale, -self._scale] + [WIDTH / 2, HEIGHT / 2]

    def _at(self, site: int) -> str:
        return f"{self._sites[site, 0]:.2f} {self._sites[site, 1]:.2f}"

    def _name(self, site: int) -> str:
        return shortened(self._problem.site_ids[site], LONGEST_NAME)

    def add_clients(self) -> None:
        scene, problem = self._scene, self._problem
        drawn = np.random.default_rng(0).permutation(len(scene.nearest))[:MOST_CLIENTS]
        sizes = dot_sizes(problem.demands) * min(1, (400 / max(1, len(drawn))) ** 0.25)
        unit, (alarm, marked) = unit_of(self._result), badly_off(scene)
        trips = defaultdict[int, list[str]](list)
        for client, (x, y) in zip(drawn.tolist(), self._spots(self._chart.clients[drawn]).tolist()):
            site, kind = int(scene.nearest[client]), alarm if marked[client] else "client"
            tip = f"{shortened(problem.client_ids[client], LONGEST_NAME)}\ndemand {number(problem.demands[client])}"
            more = f' stroke-width="{_DOTS[kind] * sizes[client]:.1f}"'
            if scene.served[client]:
                tip += f"\n{in_words(scene.distance[client], unit)} from {shortened(problem.site_ids[site])}"
                more += f' data-of="{site}"'
                trips[site].append(f"M{x:.2f} {y:.2f}L{self._at(site)}")
            self.layers[kind].append(
                _stroke(kind, f"M{x:.2f} {y:.2f}h0.001", tip if kind == "client" else f"{tip}\n{kind}", more)
            )
        self.layers["assignment"] = [
            _stroke("assignment", "".join(lines), more=f' data-of="{site}"') for site, lines in trips.items()
        ]
        if len(scene.nearest) > len(drawn):
            self.remarks.append(f"A random {len(drawn):,} of the {len(scene.nearest):,} clients are drawn.")

    def add_unused_sites(self) -> None:
        if self._problem.client_ids == self._problem.site_ids and self._result.sites:
            return
        unused = [site for site, role in enumerate(self._scene.roles) if role == "candidate"]
        for site in unused[:: math.ceil(len(unused) / MOST_CLIENTS) or 1]:
            self.layers["candidate"].append(
                _stroke("candidate", f"M{self._at(site)}h0.001", f"{self._name(site)}\nunused")
            )
        if len(unused) > MOST_CLIENTS:
            self.remarks.append("Only some of the unused sites are drawn.")

    def add_network(self) -> None:
        scene, facts, marks = self._scene, site_facts(self._result), defaultdict[str, list[tuple[str, str, str]]](list)
        for parent, child in scene.links:
            tip, ends = f"{self._name(parent)} – {self._name(child)}", f' data-link="{child}" data-parent="{parent}"'
            marks["link"].append((f"M{self._at(parent)}L{self._at(child)}", tip, ends))
        for one, other in backup_links(scene):
            marks["backup"].append(
                (f"M{self._at(one)}L{self._at(other)}", f"{self._name(one)} – {self._name(other)}", "")
            )
        for site in self._open.tolist():
            own, role = facts[self._problem.site_ids[site]], self._marks[site]
            clients = wording.counted(own["clients"], "client")
            tip = f"{self._name(site)}\n{self.legend[role]}\n{clients}, load {number(own['load'])}"
            tip += f" of {number(own['capacity'])}{', full' if own['full'] else ''}" if "capacity" in own else ""
            tip += f"\n{wording.counted(own['hops'], 'hop')}" if own.get("hops") else ""
            marks[role].append((f"M{self._at(site)}h0.001", tip, f' data-site="{site}"'))
        for kind, each in marks.items():
            crowded = [("".join(path for path, _, _ in each), "", "")] if len(self._open) > MOST_TIPS else each
            self.layers[kind] = [_stroke(kind, *mark) for mark in crowded]

    def background(self) -> str:
        """Return the shaded relief if there is a terrain. Otherwise add any coverage circles to the layers."""
        radio = rules_of(self._problem).radio
        if radio is not None:
            from .relief import as_png, relief_image

            corners = self._centre + np.outer([-0.5, 0.5], [WIDTH, HEIGHT]) / self._scale
            image = as_png(relief_image(self._problem, radio, self._chart, self._open, corners))
            self.layers["coverage"] = [""] if radio.cover_radius is not None and len(self._open) else []
            frame = f'width="{WIDTH}" height="{HEIGHT}" preserveAspectRatio="none"'
            return f'<image {frame} href="data:image/png;base64,{base64.b64encode(image).decode()}"/>'
        if (radii := cover_circles(self._problem, self._chart)) is not None and len(self._open) <= 5 * MOST_TIPS:
            look = f'fill="{COLOURS["coverage"]}" stroke="none"'
            self.layers["coverage"] = [
                f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{min(radius * self._scale, 1e5):.2f}" {look}/>'
                for (x, y), radius in zip(self._sites[self._open], radii[self._open])
            ]
        return ""

    def labels(self) -> str:
        """Return the open sites' labels. A label that does not fit is hidden until the page's script finds space."""
        sites = sorted(self._open.tolist(), key=lambda site: OPEN_MARKS.index(self._marks[site]))
        names = (
            [shortened(self._problem.site_ids[site]) for site in sites[:MOST_LABELS]] if len(sites) <= MOST_TIPS else []
        )
        sizes = [text_size(name, LABEL_HEIGHT) for name in names]
        centres, texts = place_labels(self._sites[sites], sizes, LABEL_GAP, np.array([WIDTH, HEIGHT - 30])), []
        for at, (site, name) in enumerate(zip(sites, names)):
            (x, y), hidden = centres.get(at, self._sites[site]), "" if at in centres else ' visibility="hidden"'
            texts.append(
                f'<text x="{x:.1f}" y="{y:.1f}" dy=".35em" data-at="{self._at(site)}"{hidden}>{escape(name)}</text>'
            )
        return f'<g class="labels" font-size="{LABEL_HEIGHT}">{"".join(texts)}</g>'

    def scale(self) -> str:
        if not self._chart.real:
            return ""
        (size, words), unit_km = scale_bar(self._chart, WIDTH / 5 / self._scale), self._chart.unit_km
        unit = f'data-unit="{(unit_km or 1) / self._scale:.6g}" data-km="{int(unit_km is not None)}"'
        bar = f'<path d="M0 -6v6h{size * self._scale:.1f}v-6"/><text x="6" y="-6">{words}</text>'
        return f'<g class="scale" {unit} transform="translate(14 {HEIGHT - 12})" font-size="{LABEL_HEIGHT}">{bar}</g>'


def map_figure(result: Result) -> str:
    drawing = _Map(result)
    drawing.add_clients()
    drawing.add_unused_sites()
    drawing.add_network()
    background, layers = drawing.background(), drawing.layers
    shrink = 0.25 if len(result.sites) > MOST_TIPS else min(1.0, (60 / max(1, len(result.sites))) ** 0.3)
    groups = "".join(f"<g {_style(kind, shrink)}>{''.join(layers[kind])}</g>" for kind in COLOURS)
    keys = (
        f'<span><svg width="22" height="22" aria-hidden="true">'
        f'<path d="{"M2 11h18" if kind in _LINES else "M11 11h0.001"}" '
        f"{_style(kind)}/></svg>{text}</span>"
        for kind, text in drawing.legend.items()
        if layers[kind]
    )
    marks = background + groups + drawing.labels() + drawing.scale()
    frame = f'viewBox="0 0 {WIDTH} {HEIGHT}" data-extent="{drawing.extent[0]:.0f} {drawing.extent[1]:.0f}"'
    return (
        f'<figure><svg class="map" {frame} role="img" aria-label="Map of the plan">{marks}</svg>'
        f'<figcaption><div class="legend">{"".join(keys)}</div>{" ".join(drawing.remarks)}</figcaption></figure>'
    )
