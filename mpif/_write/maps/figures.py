"""The map of a plan, in Matplotlib."""

import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mpif_base.arrays import Flags, Floats

from ..._core.errors import import_extra
from ..._core.problem import places_of
from ..._core.results.result import Result, scene_of
from ..._core.results.scene import Scene, backup_links
from ..sentences import headline
from .background import OPAQUE, Background, background_of, extent_of
from .chart import Chart, chart_of, layout_remark, scale_bar
from .labels import MOST_LABELS, place_labels, shortened, text_size
from .look import COLOURS, MOST_TRIPS_ON_CELLS, OPEN_MARKS, client_marks, dot_sizes, has_cells, legend_of, marks_of

LABEL_POINTS, FULL_SIZE_MARKERS = 8, 300
_MARKERS = {"candidate": ("s", 34), "open": ("o", 70), "relay": ("D", 55), "root": ("s", 95)}
_MARKERS |= {"existing": ("s", 60), "existing-relay": ("s", 60)}


def draw_map(result: Result, axes: Any, title: str = "") -> None:
    collections = import_extra("matplotlib.collections", "plot", "drawing a map")
    scene = scene_of(result)
    problem, served = scene.problem, np.flatnonzero(scene.served)
    chart = chart_of(problem)
    clients, sites, real = chart[:3]
    crowded, legend, on_cells = len(clients) > 5000, legend_of(result), has_cells(problem)
    served = served[:0] if on_cells and len(clients) > MOST_TRIPS_ON_CELLS else served

    def look(kind: str) -> dict[str, Any]:
        return {"color": COLOURS[kind], "label": legend[kind], "zorder": list(COLOURS).index(kind)}

    trips = np.stack([clients[served], sites[scene.nearest[served]]], axis=1)
    links, backups = ([sites[list(ends)] for ends in each] for each in (scene.links, backup_links(scene)))
    for kind, lines, width, dashes in (
        ("assignment", trips, 0.6, "-"),
        ("link", links, 2, "-"),
        ("backup", backups, 1.4, ":"),
    ):
        if len(lines):
            style = {"linewidths": width, "linestyles": dashes, "rasterized": crowded}
            axes.add_collection(collections.LineCollection(lines, **style, **look(kind)))
    size = (0.8 if crowded else 16) * dot_sizes(problem.demands) ** 2
    states = client_marks(scene)
    for kind in () if on_cells else np.unique(states).tolist():
        axes.scatter(*clients[states == kind].T, s=size[states == kind], linewidths=0, rasterized=crowded, **look(kind))
    marks = np.array(marks_of(scene))
    for kind, (marker, area) in _MARKERS.items():
        chosen = np.flatnonzero(marks == kind)
        if len(chosen) and (kind != "candidate" or problem.client_ids != problem.site_ids or not result.sites):
            shrink = min(1, FULL_SIZE_MARKERS / len(chosen))
            style = {"marker": marker, "edgecolors": "white", "linewidths": shrink, "rasterized": shrink < 1}
            axes.scatter(*sites[chosen].T, s=max(1, area * shrink), **style, **look(kind))

    set_title(axes, title or headline(result))
    corners = _frame(axes, extent_of(problem, chart))
    background = background_of(scene, chart, corners, states)
    _draw_background(axes, background, chart, marks != "candidate", look)
    if remark := layout_remark(problem):
        axes.set(xticks=[], yticks=[], xlabel=remark)
    elif places_of(problem).geographic:
        axes.set(xlabel="km east", ylabel="km north")
    else:
        axes.ticklabel_format(style="plain", useOffset=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False, fontsize=9)
    if real:
        _draw_scale_bar(axes, chart, corners)
    _draw_labels(axes, scene, chart, background.names)


def set_title(axes: Any, title: str) -> None:
    axes.set_title(textwrap.fill(shortened(title, 240), 80), parse_math=False, fontsize=11)


def _frame(axes: Any, extent: Floats) -> Floats:
    """Fix the view around the places, and return its south-west and north-east corners."""
    size = np.ptp(extent, axis=0)
    corners = extent.mean(axis=0) + np.outer([-0.5, 0.5], 1.16 * np.maximum(size, 0.6 * size.max() or 1))
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", autoscale_on=False)
    return corners


def _draw_background(
    axes: Any, background: Background, chart: Chart, is_open: Flags, look: Callable[[str], dict[str, Any]]
) -> None:
    from matplotlib.collections import EllipseCollection
    from matplotlib.transforms import Affine2D

    for pixels, corner, steps, is_smooth in background.pictures:
        placed = Affine2D.from_values(*steps.ravel(), *corner) + axes.transData
        style = {"interpolation": None if is_smooth else "nearest", "transform": placed, "zorder": -1}
        axes.imshow(pixels, extent=(0, pixels.shape[1], pixels.shape[0], 0), aspect="equal", **style)
    if background.circles is not None:
        where = {"offsets": chart.sites[is_open], "offset_transform": axes.transData, "units": "xy"}
        diameters = 2 * background.circles[is_open]
        axes.add_collection(EllipseCollection(diameters, diameters, 0, color="#d5eddf", zorder=-1, **where))
    for kind, spots in background.lines.items():
        axes.plot(*spots.T, linewidth=1, **look(kind))
    for kind in (kind for kind in COLOURS if kind in background.marks):
        axes.scatter([], [], s=120, marker="s", alpha=OPAQUE, linewidths=0, **look(kind))


def _draw_scale_bar(axes: Any, chart: Chart, corners: Floats) -> None:
    from matplotlib.patheffects import withStroke
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    size, words = scale_bar(chart, (corners[1, 0] - corners[0, 0]) / 5)
    bar = AnchoredSizeBar(
        axes.transData,
        size,
        words,
        "lower left",
        frameon=False,
        borderpad=0.6,
        label_top=True,
        sep=3,
        size_vertical=size / 70,
    )
    bar.txt_label.get_children()[0].set(
        fontsize=LABEL_POINTS, path_effects=[withStroke(linewidth=2.5, foreground="white")]
    )
    axes.add_artist(bar)


def _draw_labels(axes: Any, scene: Scene, chart: Chart, areas: list[tuple[str, Floats]]) -> None:
    """Label the open sites, and then the areas. Positions are computed in points, once the figure is laid out."""
    from matplotlib.patheffects import withStroke

    marks = marks_of(scene)
    opened = [site for mark in OPEN_MARKS for site, own in enumerate(marks) if own == mark]
    labelled = [*((scene.problem.site_ids[site], chart.sites[site]) for site in opened), *areas]
    if not labelled or len(opened) > MOST_LABELS:
        return
    with warnings.catch_warnings(action="ignore"):
        axes.figure.draw_without_rendering()
    to_points, names = 72 / axes.figure.dpi, [shortened(name) for name, _ in labelled]
    spots = (axes.transData.transform([spot for _, spot in labelled]) - axes.bbox.p0) * to_points
    look = {
        "fontsize": LABEL_POINTS,
        "ha": "center",
        "va": "center",
        "zorder": 20,
        "parse_math": False,
        "in_layout": False,
    }
    sizes, halo = [text_size(name, LABEL_POINTS) for name in names], [withStroke(linewidth=2.5, foreground="white")]
    for at, centre in place_labels(spots, sizes, 6.5, axes.bbox.size * to_points).items():
        axes.annotate(
            names[at],
            labelled[at][1],
            centre - spots[at],
            textcoords="offset points",
            path_effects=halo,
            **look | ({"color": COLOURS["boundary"], "style": "italic"} if at >= len(opened) else {}),
        )


def render(draw: Callable[[Any], object], form: str, size: tuple[float, float]) -> bytes:
    """Draw a figure and return the bytes of its image file, without changing pyplot's state."""
    figure = import_extra("matplotlib.figure", "plot", "drawing").Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    stream = io.BytesIO()
    # Many journals refuse the Type 3 fonts that a PDF would have by default.
    with warnings.catch_warnings(), import_extra("matplotlib", "plot", "drawing").rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=form, dpi=120)
    return stream.getvalue()


def map_image(result: Result, title: str, form: str) -> bytes:
    return render(lambda axes: draw_map(result, axes, title), form, (9, 7))
