"""The map of a plan, in Matplotlib."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.errors import import_extra
from .._core.problem import places_of
from .._core.result import Result, scene_of
from .look import COLOURS, LEGEND, positions
from .wording import headline

MOST_LABELS, FULL_SIZE_MARKERS = 30, 300
_MARKERS = {"candidate": ("s", 34), "open": ("o", 70), "relay": ("D", 55), "root": ("s", 95)}


def plot(result: Result, axes: Any = None) -> Any:
    """Draw a plan's map. This needs the extra `plot`.

    Args:
        result: From `solve`.
        axes: The Matplotlib axes to draw on: by default new ones.

    Returns:
        The axes.

    Example:
        >>> mpif.plot(mpif.solve(mpif.read("example:wildfire", p=3))).get_xlabel()
        'km east'
    """
    collections = import_extra("matplotlib.collections", "plot", "drawing a map")
    if axes is None:
        axes = import_extra("matplotlib.pyplot", "plot", "drawing a map").subplots(figsize=(9, 7))[1]
    scene = scene_of(result)
    problem, served = scene.problem, np.flatnonzero(scene.served)
    clients, sites, real = positions(problem)
    crowded = len(clients) > 5000

    def look(kind: str) -> dict[str, Any]:
        return {"color": COLOURS[kind], "label": LEGEND[kind], "zorder": list(COLOURS).index(kind)}

    trips = np.stack([clients[served], sites[scene.nearest[served]]], axis=1)
    for kind, lines, width in (("assignment", trips, 0.6), ("link", [sites[list(ends)] for ends in scene.links], 2)):
        if len(lines):
            axes.add_collection(collections.LineCollection(lines, linewidths=width, rasterized=crowded, **look(kind)))
    size = (0.4 if crowded else 6) * (0.5 + 1.5 * np.sqrt(problem.demands / (problem.demands.mean() or 1)))
    for kind, chosen in (("client", served), ("uncovered", np.flatnonzero(~scene.served))):
        if len(chosen):
            axes.scatter(*clients[chosen].T, s=size[chosen], linewidths=0, rasterized=crowded, **look(kind))
    for kind, (marker, area) in _MARKERS.items():
        chosen = np.flatnonzero(np.array(scene.roles) == kind)
        if len(chosen) and (kind != "candidate" or problem.client_ids != problem.site_ids or not result.sites):
            shrink = min(1, FULL_SIZE_MARKERS / len(chosen))
            style = {"marker": marker, "edgecolors": "white", "linewidths": shrink, "rasterized": shrink < 1}
            axes.scatter(*sites[chosen].T, s=max(1, area * shrink), **style, **look(kind))
    for name in result.sites if len(result.sites) <= MOST_LABELS else ():
        spot = sites[places_of(problem).sites.index[name]]
        axes.annotate(name, spot, (6, 6), textcoords="offset points", fontsize=8, zorder=20, parse_math=False)

    axes.set_title(headline(result), parse_math=False)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    if not real:
        axes.set(xticks=[], yticks=[], xlabel="laid out by distances; the input has no coordinates")
    elif places_of(problem).geographic:
        axes.set(xlabel="km east", ylabel="km north")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False, fontsize=9)
    return axes


def render(draw: Callable[[Any], object], form: str, size: tuple[float, float]) -> bytes:
    """A figure as a file's bytes, without touching pyplot's state."""
    figure = import_extra("matplotlib.figure", "plot", "drawing").Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=form, dpi=120)
    return stream.getvalue()


def map_image(result: Result, form: str) -> bytes:
    return render(lambda axes: plot(result, axes), form, (9, 7))
