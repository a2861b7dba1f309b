"""What a map draws beneath the plan: relief, the cells of a grid, roads, boundaries and circles of coverage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpif_base.arrays import Floats

from ..._core.problem import Problem, places_of, rules_of
from ..._core.results.scene import Scene
from ..wording import demand_noun
from .chart import Chart, cover_circles
from .look import has_cells, rgb

MOST_PIXELS = 1_500_000  # in the image of the cells; beyond it, several cells share a pixel
MOST_VERTICES = 80_000  # of the roads, and of the boundaries; more would make a page large and slow
OPAQUE, FAINT = 0.6, 0.15  # the opacity of the fullest cells
SHADES = 7  # of a cell, over two powers of ten of demand


class Picture(NamedTuple):
    pixels: NDArray[np.uint8]  # RGBA
    corner: Floats  # where the first row and column start, on the chart
    steps: Floats  # from there to the next column, and to the next row
    is_smooth: bool  # if not, each pixel is drawn as a sharp cell


class Background(NamedTuple):
    pictures: list[Picture]
    lines: dict[str, Floats]  # by mark, with a row of NaN between two lines
    names: list[tuple[str, Floats]]  # of the areas
    circles: Floats | None  # each site's cover radius
    marks: set[str]  # what the pictures and the circles show, for the legend


def extent_of(problem: Problem, chart: Chart) -> Floats:
    """Return the south-west and north-east corners of the places, with their cells."""
    half = np.abs(_cell(problem, chart)[1]).sum(axis=0) / 2 if has_cells(problem) else 0
    spots = np.vstack([chart.clients - half, chart.clients + half, chart.sites])
    return np.array([spots.min(axis=0), spots.max(axis=0)])


def background_of(scene: Scene, chart: Chart, corners: Floats, marks: NDArray[np.str_]) -> Background:
    """`corners` are the map's south-west and north-east corners, and `marks` say how each client is drawn."""
    problem, pictures, shown = scene.problem, [], set[str]()
    backdrop, radio = places_of(problem).backdrop, rules_of(problem).radio
    opened, on_cells = np.flatnonzero(np.array(scene.roles) != "candidate"), has_cells(problem)
    if radio is not None:
        from .relief import relief_image

        pixels, shown = relief_image(problem, radio, chart, opened[:0] if on_cells else opened, corners)
        steps = np.diag(np.ptp(corners, axis=0) / pixels.shape[1::-1] * [1, -1])
        pictures.append(Picture(pixels, np.array([corners[0, 0], corners[1, 1]]), steps, True))
    if on_cells:
        is_faint = (marks == "uncovered") & (demand_noun(problem) == "km²")  # such land may fill most of the map
        pictures.append(_cells(problem, chart, marks, np.where(is_faint, FAINT, OPAQUE)))
        shown |= set(marks.tolist())
    circles = cover_circles(problem, chart) if len(opened) and not pictures else None
    given = {"road": backdrop.roads, "boundary": backdrop.boundaries} if chart.real else {}
    lines = {
        mark: _thinned(chart.spots_at(each.vertices(), each.crs), corners)
        for mark, each in given.items()
        if each is not None
    }
    names = []
    if "boundary" in lines and backdrop.boundaries is not None:
        spots = chart.spots_at(np.array([name[1:] for name in backdrop.names]), backdrop.boundaries.crs)
        inside = ((spots > corners[0]) & (spots < corners[1])).all(axis=1)
        names = [(name, spot) for (name, *_), spot, is_inside in zip(backdrop.names, spots, inside) if is_inside]
    return Background(pictures, lines, names, circles, shown if circles is None else {"coverage"})


def _cell(problem: Problem, chart: Chart) -> tuple[Floats, Floats]:
    """Return a corner of one cell on the chart, and the steps from it to the next column and the next row."""
    corners = places_of(problem).backdrop.cell
    assert corners is not None
    return chart.spots_at(corners[:1], None)[0], (corners[1:] - corners[0]) * chart.stretch


def _cells(problem: Problem, chart: Chart, marks: NDArray[np.str_], opacities: Floats) -> Picture:
    """Colour each client's cell by its mark, and the more strongly the more demand it has."""
    corner, steps = _cell(problem, chart)
    at = np.floor((chart.clients - corner) @ np.linalg.inv(steps)).astype(np.int64)
    corner, at = corner + at.min(axis=0) @ steps, at - at.min(axis=0)
    side = int(np.ceil(np.sqrt(np.prod(at.max(axis=0) + 1.0) / MOST_PIXELS)))
    shares = problem.demands / (np.quantile(problem.demands, 0.98) or 1)
    shades = np.rint(SHADES + (SHADES - 1) / 2 * np.log10(shares.clip(0.01, 1)))
    kinds, kind = np.unique(marks, return_inverse=True)
    colours = np.column_stack([np.array([rgb(mark) for mark in kinds])[kind], 255 * opacities * shades / SHADES])
    order = problem.demands.argsort()  # of the cells that share a pixel, the fullest shows
    columns, rows = (at[order] // side).T
    pixels = np.zeros((rows.max() + 1, columns.max() + 1, 4), np.uint8)
    pixels[rows, columns] = colours[order]
    return Picture(pixels, corner, side * steps, False)


def _thinned(spots: Floats, corners: Floats) -> Floats:
    """Drop the segments that are far off the map. Snap the rest to a grid, until few enough vertices remain."""
    size = np.ptp(corners, axis=0).max()
    low, high = np.minimum(spots[:-1], spots[1:]), np.maximum(spots[:-1], spots[1:])
    is_near = ((high > corners[0] - size) & (low < corners[1] + size)).all(axis=1)
    starts, ends, step = spots[:-1][is_near], spots[1:][is_near], size / 10_000
    while True:
        segments = np.rint(np.hstack([starts, ends]) / step) * step
        segments = segments[(segments[:, :2] != segments[:, 2:]).any(axis=1)]
        breaks = np.append((segments[1:, :2] != segments[:-1, 2:]).any(axis=1), True)[: len(segments)]
        if len(segments) + breaks.sum() <= MOST_VERTICES:
            break
        step *= 2
    rows = np.stack([segments[:, :2], segments[:, 2:], np.full((len(segments), 2), np.nan)], axis=1)
    return rows[np.column_stack([np.ones(len(breaks), bool), breaks, breaks])]
