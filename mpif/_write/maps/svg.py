"""The report's map, as inline SVG that needs no library to make or to view."""

import base64
import math
import struct
import zlib
from collections import defaultdict
from html import escape

import numpy as np
from numpy.typing import NDArray

from mpif_base.arrays import Floats

from ..._core.geometry.units import in_words, rough
from ..._core.results.result import Result, scene_of, site_facts, unit_of
from ..._core.results.scene import backup_links
from .. import wording
from .background import OPAQUE, Picture, background_of, extent_of
from .chart import chart_of, layout_remark, scale_bar
from .labels import MOST_LABELS, place_labels, shortened, text_size
from .look import (
    COLOURS,
    MOST_TRIPS_ON_CELLS,
    OPEN_MARKS,
    client_marks,
    demand_remark,
    dot_sizes,
    has_cells,
    legend_of,
    marks_of,
)

WIDTH, LOWEST, HIGHEST, MARGIN = 1000, 480, 820, 40  # the height follows the shape of the places
MOST_CLIENTS = 6000  # the most clients drawn, and the most unused sites; more would slow a browser down
MOST_TIPS = 2000  # with more open sites than this, they and their links are drawn small and without tooltips
LABEL_HEIGHT, LABEL_GAP = 13, 11
LONGEST_NAME = 48  # characters of a name in a tooltip
_DOTS = {"client": 6, "gaining": 6, "uncovered": 8, "exposed": 8, "candidate": 7, "open": 15, "relay": 15, "root": 18}
_DOTS |= {"existing": 13, "existing-relay": 13}
_LINES = {"assignment": 1, "backup": 2, "link": 3, "road": 2, "boundary": 1.5}
_KEYS = _DOTS | _LINES | {"coverage": 18, "sea": 18}


def _stroke(kind: str, path: str, tip: str = "", more: str = "") -> str:
    """Return an SVG path. Dots are drawn as very short strokes, so that they too keep their size when zooming."""
    title = f"<title>{escape(tip, quote=False)}</title>" if tip else ""
    return f'<path class="{kind}" d="{path}"{more}>{title}</path>'


def _polylines(spots: Floats) -> str:
    """Return the path of lines that rows of NaN separate. It gives each vertex as a step, which takes fewer digits."""
    spots, commands = spots.round(1), []
    for (x, y), (across, down) in zip(spots.tolist(), np.diff(spots, axis=0, prepend=np.nan).round(1).tolist()):
        if not math.isnan(x):
            commands.append(f"M{x:g} {y:g}l" if math.isnan(across) else f"{across:g},{down:g} ")
    return "".join(commands)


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
        extent = extent_of(self._problem, self._chart)
        self._scale = 1 / (max(np.ptp(extent, axis=0) / [WIDTH - 2 * MARGIN, HIGHEST - 2 * MARGIN]) or 1)
        self.extent = np.ptp(extent, axis=0) * self._scale + 2 * MARGIN  # of the part that has places
        self._centre, self.size = extent.mean(axis=0), np.array([WIDTH, max(LOWEST, round(self.extent[1]))])
        self._states = client_marks(self._scene)
        corners = self._centre + np.outer([-0.5, 0.5], self.size) / self._scale
        self.background = background_of(self._scene, self._chart, corners, self._states)
        self._sites = self._spots(self._chart.sites)
        self._open = np.array([site for site, role in enumerate(self._scene.roles) if role != "candidate"], np.int64)
        self.layers: dict[str, list[str]] = defaultdict(list)
        self._marks, self.legend = marks_of(self._scene), legend_of(result)
        self.remarks = [layout_remark(self._problem), demand_remark(self._problem)]

    def _spots(self, places: Floats) -> Floats:
        return (places - self._centre) * [self._scale, -self._scale] + self.size / 2

    def _at(self, site: int) -> str:
        return f"{self._sites[site, 0]:.2f} {self._sites[site, 1]:.2f}"

    def _name(self, site: int) -> str:
        return shortened(self._problem.site_ids[site], LONGEST_NAME)

    def add_clients(self) -> None:
        """Add a sample of the clients as dots, unless they are drawn as cells, and the lines to their sites."""
        scene, problem, on_cells = self._scene, self._problem, has_cells(self._problem)
        drawn = np.random.default_rng(0).permutation(len(scene.nearest))[:MOST_CLIENTS]
        sizes = dot_sizes(problem.demands) * min(1, (400 / max(1, len(drawn))) ** 0.25)
        unit, trips = unit_of(self._result), defaultdict[int, list[str]](list)
        for client, (x, y) in zip(drawn.tolist(), self._spots(self._chart.clients[drawn]).tolist()):
            site, kind = int(scene.nearest[client]), str(self._states[client])
            tip = f"{shortened(problem.client_ids[client], LONGEST_NAME)}\ndemand {rough(problem.demands[client])}"
            more = f' stroke-width="{_KEYS[kind] * sizes[client]:.1f}"'
            if scene.served[client]:
                tip += f"\n{in_words(scene.distance[client], unit)} from {shortened(problem.site_ids[site])}"
                more += f' data-of="{site}"'
                trips[site].append(f"M{x:.2f} {y:.2f}L{self._at(site)}")
            if not on_cells:
                tip += "" if kind == "client" else f"\n{self.legend[kind]}"
                self.layers[kind].append(_stroke(kind, f"M{x:.2f} {y:.2f}h0.001", tip, more))
        is_cluttered = "road" in self.background.lines or (on_cells and len(drawn) > MOST_TRIPS_ON_CELLS)
        kind = "assignment on-request" if is_cluttered else "assignment"  # such lines show when their site is chosen
        self.layers["assignment"] = [
            _stroke(kind, "".join(own), more=f' data-of="{site}"') for site, own in trips.items()
        ]
        if is_cluttered:
            del self.legend["assignment"]
        if len(scene.nearest) > len(drawn) and not on_cells:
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
        noun = wording.demand_noun(self._problem)
        for parent, child in scene.links:
            tip, ends = f"{self._name(parent)} – {self._name(child)}", f' data-link="{child}" data-parent="{parent}"'
            marks["link"].append((f"M{self._at(parent)}L{self._at(child)}", tip, ends))
        for one, other in backup_links(scene):
            marks["backup"].append(
                (f"M{self._at(one)}L{self._at(other)}", f"{self._name(one)} – {self._name(other)}", "")
            )
        for site in self._open.tolist():
            own, role = facts[self._problem.site_ids[site]], self._marks[site]
            tip = f"{self._name(site)}\n{self.legend[role]}\n"
            if "capacity" in own:
                tip += f"load {rough(own['load'])} of {rough(own['capacity'])}{', full' if own['full'] else ''}"
            else:
                tip += f"{rough(own['load'])} {noun}"
            tip += f"\n{wording.counted(own['hops'], 'hop')}" if own.get("hops") else ""
            marks[role].append((f"M{self._at(site)}h0.001", tip, f' data-site="{site}"'))
        for kind, each in marks.items():
            crowded = [("".join(path for path, _, _ in each), "", "")] if len(self._open) > MOST_TIPS else each
            self.layers[kind] = [_stroke(kind, *mark) for mark in crowded]

    def add_background(self) -> None:
        for kind, lines in self.background.lines.items():
            self.layers[kind] = [_stroke(kind, _polylines(self._spots(lines)))] if len(lines) else []
        if (radii := self.background.circles) is not None and len(self._open) <= 5 * MOST_TIPS:
            look = f'fill="{COLOURS["coverage"]}" stroke="none"'
            self.layers["coverage"] = [
                f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{min(radius * self._scale, 1e5):.2f}" {look}/>'
                for (x, y), radius in zip(self._sites[self._open], radii[self._open])
            ]

    def image(self, picture: Picture) -> str:
        matrix = *(picture.steps * [self._scale, -self._scale]).ravel(), *self._spots(picture.corner)
        frame = 'height="{}" width="{}"'.format(*picture.pixels.shape[:2])
        frame += ' transform="matrix({:.9g} {:.9g} {:.9g} {:.9g} {:.9g} {:.9g})"'.format(*matrix)
        kind, data = "relief" if picture.is_smooth else "cells", base64.b64encode(_as_png(picture.pixels)).decode()
        return f'<image class="{kind}" {frame} href="data:image/png;base64,{data}"/>'

    def halos(self, scale: float) -> str:
        """Return a white spot beneath each open site, which sets it off from the cells and the clients."""
        spots = "".join(f"M{self._at(site)}h0.001" for site in self._open.tolist())
        return _stroke("halo", spots, more=f' stroke="#fff" stroke-linecap="round" stroke-width="{20 * scale:g}"')

    def labels(self) -> str:
        """Label the open sites and then the areas. A label that does not fit is hidden until the script finds space."""
        sites = sorted(self._open.tolist(), key=lambda site: OPEN_MARKS.index(self._marks[site]))
        labelled = [(self._problem.site_ids[site], self._sites[site], "") for site in sites]
        labelled += [(name, self._spots(spot), ' class="area"') for name, spot in self.background.names]
        names = [shortened(name) for name, *_ in labelled[:MOST_LABELS]] if len(sites) <= MOST_TIPS else []
        spots = np.reshape([spot for _, spot, _ in labelled], (-1, 2))
        sizes = [text_size(name, LABEL_HEIGHT) for name in names]
        centres, texts = place_labels(spots, sizes, LABEL_GAP, self.size - [0, 30]), []
        for at, (name, (_, spot, more)) in enumerate(zip(names, labelled)):
            (x, y), hidden = centres.get(at, spot), "" if at in centres else ' visibility="hidden"'
            anchor = f'data-at="{spot[0]:.2f} {spot[1]:.2f}"'
            texts.append(f'<text x="{x:.1f}" y="{y:.1f}" dy=".35em" {anchor}{more}{hidden}>{escape(name)}</text>')
        return f'<g class="labels" font-size="{LABEL_HEIGHT}">{"".join(texts)}</g>'

    def scale(self) -> str:
        if not self._chart.real:
            return ""
        (size, words), unit_km = scale_bar(self._chart, WIDTH / 5 / self._scale), self._chart.unit_km
        unit = f'data-unit="{(unit_km or 1) / self._scale:.6g}" data-km="{int(unit_km is not None)}"'
        bar = f'<path d="M0 -6v6h{size * self._scale:.1f}v-6"/><text x="6" y="-6">{words}</text>'
        look = f'transform="translate(14 {self.size[1] - 12})" font-size="{LABEL_HEIGHT}"'
        return f'<g class="scale" {unit} {look}>{bar}</g>'


def _as_png(image: NDArray[np.uint8]) -> bytes:
    """Encode an RGBA image as PNG directly, so that the report does not need Matplotlib."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    rows = np.diff(image, axis=1, prepend=np.uint8(0)).reshape(len(image), -1)
    data = zlib.compress(np.insert(rows, 0, 1, axis=1).tobytes())  # PNG filter 1: a row holds differences
    header = struct.pack(">IIBBBBB", image.shape[1], image.shape[0], 8, 6, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")


def _key(kind: str, text: str, is_area: bool) -> str:
    shape = f'<path d="{"M2 11h18" if kind in _LINES else "M11 11h0.001"}" {_style(kind)}/>'
    if is_area:
        opacity = 1 if kind == "sea" else OPAQUE
        shape = f'<rect x="2" y="2" width="18" height="18" fill="{COLOURS[kind]}" opacity="{opacity}"/>'
    return f'<span><svg width="22" height="22" aria-hidden="true">{shape}</svg>{text}</span>'


def map_figure(result: Result) -> str:
    drawing = _Map(result)
    drawing.add_background()
    drawing.add_clients()
    drawing.add_unused_sites()
    drawing.add_network()
    layers, areas = drawing.layers, drawing.background.marks
    shrink = 0.25 if len(result.sites) > MOST_TIPS else min(1.0, (60 / max(1, len(result.sites))) ** 0.3)
    scales = dict.fromkeys(COLOURS, shrink) | dict.fromkeys(drawing.background.lines, 1.0)
    groups = [f"<g {_style(kind, scale)}>{''.join(layers[kind])}</g>" for kind, scale in scales.items()]
    groups.insert(list(COLOURS).index("backup"), drawing.halos(shrink))
    keys = (_key(kind, text, kind in areas) for kind, text in drawing.legend.items() if layers[kind] or kind in areas)
    marks = "".join([*map(drawing.image, drawing.background.pictures), *groups, drawing.labels(), drawing.scale()])
    frame = 'viewBox="0 0 {} {}" data-extent="{:.0f} {:.0f}"'.format(*drawing.size, *drawing.extent)
    return (
        f'<figure><svg class="map" {frame} role="img" aria-label="Map of the plan">{marks}</svg>'
        f'<figcaption><div class="legend">{"".join(keys)}</div>{" ".join(drawing.remarks)}</figcaption></figure>'
    )
