"""A picture of a terrain: shaded relief, with the sea and the covered area."""

import numpy as np
from numpy.typing import NDArray

from mpif_base.arrays import Floats, Indices

from ..._core.geometry.coordinates import ruler_for
from ..._core.problem import Problem, places_of, rules_of
from ..._core.terrain.ground import Ground
from ..._core.terrain.sight import look
from ..._core.terrain.view import Radio
from ..._read.rasters.surface import NOISE, raised_sea
from .chart import Chart, cover_radii
from .look import rgb

PIXELS = 400_000  # in the relief image
MOST_SEA_CELLS = 4_000_000  # a larger terrain is sampled to find its sea
MOST_SIGHT_LINES = 1_500_000  # about the most lines of sight that are computed to draw the covered area
_LOW, _HIGH = np.array([232, 228, 214]), np.array([252, 248, 240])


def relief_image(
    problem: Problem, radio: Radio, chart: Chart, sites: Indices, corners: Floats
) -> tuple[NDArray[np.uint8], set[str]]:
    """Return an RGBA image between these south-west and north-east corners, and the marks that it shows."""
    (west, south), (east, north) = corners
    rows = max(2, int(np.sqrt(PIXELS * (north - south) / (east - west))))
    shape = rows, max(2, PIXELS // rows)
    across, down = ((np.arange(count) + 0.5) / count for count in shape[::-1])
    spots = np.stack(np.meshgrid(west + across * (east - west), north - down * (north - south)), axis=-1)
    points = chart.points_at(spots)
    cells = radio.ground.cells(points.reshape(-1, 2))
    heights = radio.ground.height_at(cells).reshape(shape)
    known = np.isfinite(heights)
    lowest = heights.min(where=known, initial=9000)
    share = np.nan_to_num((heights - lowest) / (heights.max(where=known, initial=lowest) - lowest or 1))
    southward, eastward = np.nan_to_num(np.gradient(heights))
    facing = (southward + eastward) / (np.quantile(np.abs(southward + eastward), 0.98) or 1)  # the light is north-west
    colours = (_LOW + share[..., None] * (_HIGH - _LOW)) * (0.9 + 0.17 * facing.clip(-1.2, 0.8))[..., None]
    masks = {"sea": _sea(radio.ground, cells).reshape(shape) & known}
    colours[masks["sea"]] = rgb("sea")
    if radio.cover_radius is not None and len(sites):
        masks["coverage"] = _covered(problem, radio, sites, points, known) & ~masks["sea"]
        colours[masks["coverage"]] *= 0.55 + 0.45 * rgb("coverage") / rgb("coverage").max()
    pixels = np.dstack([colours.clip(0, 255) // 3 * 3, 255 * known]).astype(np.uint8)  # fewer shades compress well
    return pixels, {mark for mark, mask in masks.items() if mask.any()}


def _sea(ground: Ground, cells: Floats) -> np.ndarray:
    """Mark the positions that are on water. Reading has set deep water to 0 m, so ground far below that is dry."""
    step = int(np.ceil(np.sqrt(ground.heights.size / MOST_SEA_CELLS)))
    heights = ground.heights[::step, ::step]
    is_land = ground.stated.below_sea_level == "land"
    sea = heights == 0 if is_land else ((heights <= 0) & (heights >= -NOISE)) | raised_sea(heights)
    columns, rows = np.rint(cells / step).clip(0, np.array(sea.shape[::-1]) - 1).astype(int).T
    return sea[rows, columns]


def _covered(problem: Problem, radio: Radio, sites: Indices, points: Floats, known: np.ndarray) -> np.ndarray:
    """Return a mask of the pixels that are within the cover radius of enough open sites and visible from them.

    With many sites, the pixels are sampled on a coarser grid.
    """
    places = places_of(problem)
    assert places.sites.points is not None and radio.cover_radius is not None
    masts, ruler = places.sites.points[sites, :2], ruler_for(places.crs, places.sites.points)
    if places.service.unit_km != ruler.unit_km:  # such as travel times, which define no area on the map
        return np.zeros(known.shape, np.bool_)

    def pairs(step: int) -> tuple[Floats, Indices, Indices]:
        some = points[::step, ::step].reshape(-1, 2)
        asked = np.flatnonzero(known[::step, ::step])
        pixel, site, length = ruler.between(some, masts).within(asked, np.arange(len(masts)), radio.cover_radius or 0)
        within = length <= cover_radii(problem)[sites[site]]
        return some, asked[pixel[within]], site[within]

    step = max(2, int(np.ceil(np.sqrt(256 * len(pairs(16)[1]) / MOST_SIGHT_LINES))))
    some, pixel, site = pairs(step)
    heights = radio.masts[sites[site]], np.full(len(site), radio.client_height)
    lift, gap = look(radio.ground, (masts[site], some[pixel]), heights, radio.frequency, False)
    seen = np.bincount(pixel[(lift <= 0) & ~gap], minlength=len(some)) >= rules_of(problem).times
    seen = seen.reshape(known[::step, ::step].shape)
    return seen.repeat(step, axis=0).repeat(step, axis=1)[: known.shape[0], : known.shape[1]]
