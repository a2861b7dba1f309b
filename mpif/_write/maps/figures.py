"""The map of a plan, in Matplotlib."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import import_extra
from ..._core.problem import places_of, rules_of
from ..._core.results.result import Result, scene_of
from ..._core.results.scene import Scene, backup_links
from ..wording import headline
from .labels import MOST_LABELS, place_labels, shortened, text_size
from .look import (
    COLOURS,
    LEGEND,
    OPEN_MARKS,
    Chart,
    badly_off,
    chart_of,
    cover_circles,
    dot_sizes,
    layout_remark,
    legend_of,
    marks_of,
    scale_bar,
)

LABEL_POINTS, FULL_SIZE_MARKERS = 8, 300
_MARKERS = {"candidate": ("s", 34), "open": ("o", 70), "relay": ("D", 55), "root": ("s", 95)}
_MARKERS |= {"existing": ("s", 60), "existing-relay": ("s", 60)}


def draw_map(result: Result, axes: Any) -> None:
    collections = import_extra("matplotlib.collections", "plot", "drawing a map")
    scene = scene_of(result)
    problem, served = scene.problem, np.flatnonzero(scene.served)
    chart = chart_of(problem)
    clients, sites, real = chart[:3]
    crowded = len(clients) > 5000

    def look(kind: str) -> dict[str, Any]:
        return {"color": COLOURS[kind], "label": legend_of(problem)[kind], "zorder": list(COLOURS).index(kind)}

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
    alarm, marked = badly_off(scene)
    for kind, chosen in (("client", np.flatnonzero(~marked)), (alarm, np.flatnonzero(marked))):
        if len(chosen):
            axes.scatter(*clients[chosen].T, s=size[chosen], linewidths=0, rasterized=crowded, **look(kind))
    marks = np.array(marks_of(scene))
    for kind, (marker, area) in _MARKERS.items():
        chosen = np.flatnonzero(marks == kind)
        if len(chosen) and (kind != "candidate" or problem.client_ids != problem.site_ids or not result.sites):
            shrink = min(1, FULL_SIZE_MARKERS / len(chosen))
            style = {"marker": marker, "edgecolors": "white", "linewidths": shrink, "rasterized": shrink < 1}
            axes.scatter(*sites[chosen].T, s=max(1, area * shrink), **style, **look(kind))

    axes.set_title(shortened(headline(result), 100), parse_math=False, fontsize=11)
    corners = _frame(axes, chart)
    _draw_background(axes, scene, chart, corners)
    if remark := layout_remark(problem):
        axes.set(xticks=[], yticks=[], xlabel=remark)
    elif places_of(problem).geographic:
        axes.set(xlabel="km east", ylabel="km north")
    else:
        axes.ticklabel_format(style="plain", useOffset=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False, fontsize=9)
    if real:
        _draw_scale_bar(axes, chart, corners)
    _draw_labels(axes, scene, chart)


def _frame(axes: Any, chart: Chart) -> Floats:
    """Fix the view, and return its south-west and north-east corners."""
    both = np.vstack([chart.clients, chart.sites])
    extent = np.ptp(both, axis=0)
    extent = 1.16 * np.maximum(extent, 0.6 * extent.max() or 1)
    corners = (both.min(axis=0) + both.max(axis=0)) / 2 + np.outer([-0.5, 0.5], extent)
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", autoscale_on=False)
    return corners


def _draw_background(axes: Any, scene: Scene, chart: Chart, corners: Floats) -> None:
    from matplotlib.collections import EllipseCollection

    problem, opened = scene.problem, np.flatnonzero(np.array(scene.roles) != "candidate")
    radio, radius = rules_of(problem).radio, cover_circles(problem, chart)
    if radio is not None:
        from .relief import relief_image

        axes.imshow(relief_image(problem, radio, chart, opened, corners), extent=corners.T.ravel(), zorder=-1)
    elif radius is not None:
        where = {"offsets": chart.sites[opened], "offset_transform": axes.transData, "units": "xy"}
        axes.add_collection(
            EllipseCollection(2 * radius[opened], 2 * radius[opened], 0, color="#d7ecf9", zorder=-1, **where)
        )
    if len(opened) and (radius is not None or (radio is not None and radio.cover_radius is not None)):
        axes.scatter([], [], s=120, color=COLOURS["coverage"], alpha=0.35, linewidths=0, label=LEGEND["coverage"])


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


def _draw_labels(axes: Any, scene: Scene, chart: Chart) -> None:
    """Label the open sites. Positions are computed in typographic points, after the figure has been laid out."""
    from matplotlib.patheffects import withStroke

    marks = marks_of(scene)
    opened = [site for mark in OPEN_MARKS for site, own in enumerate(marks) if own == mark]
    if not 0 < len(opened) <= MOST_LABELS:
        return
    with warnings.catch_warnings(action="ignore"):
        axes.figure.draw_without_rendering()
    to_points, names = 72 / axes.figure.dpi, [shortened(scene.problem.site_ids[site]) for site in opened]
    spots = (axes.transData.transform(chart.sites[opened]) - axes.bbox.p0) * to_points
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
            chart.sites[opened[at]],
            centre - spots[at],
            textcoords="offset points",
            path_effects=halo,
            **look,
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


def map_image(result: Result, form: str) -> bytes:
    return render(lambda axes: draw_map(result, axes), form, (9, 7))
