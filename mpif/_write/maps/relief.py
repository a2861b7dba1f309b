"""Pictures of a terrain: shaded relief with the covered area, and the elevation profile beneath a link."""

import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpif_base.arrays import Floats, Indices

from ..._core.geometry.coordinates import ruler_for
from ..._core.problem import Problem, places_of, rules_of
from ..._core.terrain.sight import CLEAR_SHARE, look, needed_room
from ..._core.terrain.view import Radio
from .look import Chart, cover_radii

PIXELS = 400_000  # in the relief image
MOST_SIGHT_LINES = 1_500_000  # about the most lines of sight that are computed to draw the covered area
PROFILE_POINTS = 120
SAMPLES_PER_CELL, END_SHARE = 8, 0.1  # for the clearance
_LOW, _HIGH, _COVERED = np.array([222, 232, 214]), np.array([250, 244, 234]), np.array([86, 180, 233])


def relief_image(problem: Problem, radio: Radio, chart: Chart, sites: Indices, corners: Floats) -> NDArray[np.uint8]:
    """Return an RGBA image with rows from north to south, between the given south-west and north-east corners."""
    (west, south), (east, north) = corners
    rows = max(2, int(np.sqrt(PIXELS * (north - south) / (east - west))))
    shape = rows, max(2, PIXELS // rows)
    across, down = ((np.arange(count) + 0.5) / count for count in shape[::-1])
    spots = np.stack(np.meshgrid(west + across * (east - west), north - down * (north - south)), axis=-1)
    points = chart.points_at(spots)
    heights = radio.ground.height_at(radio.ground.cells(points.reshape(-1, 2))).reshape(shape)
    known = np.isfinite(heights)
    lowest = heights.min(where=known, initial=9000)
    share = np.nan_to_num((heights - lowest) / (heights.max(where=known, initial=lowest) - lowest or 1))
    southward, eastward = np.nan_to_num(np.gradient(heights))
    facing = (southward + eastward) / (np.quantile(np.abs(southward + eastward), 0.98) or 1)  # the light is north-west
    colours = (_LOW + share[..., None] * (_HIGH - _LOW)) * (0.9 + 0.17 * facing.clip(-1.2, 0.8))[..., None]
    if radio.cover_radius is not None and len(sites):
        covered = _covered(problem, radio, sites, points, known)
        colours[covered] *= 0.55 + 0.45 * _COVERED / 233
    return np.dstack([colours.clip(0, 255) // 3 * 3, 255 * known]).astype(np.uint8)  # fewer shades compress well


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


def as_png(image: NDArray[np.uint8]) -> bytes:
    """Encode an RGBA image as PNG directly, so that the report does not need Matplotlib."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    rows = np.diff(image, axis=1, prepend=np.uint8(0)).reshape(len(image), -1)
    data = zlib.compress(np.insert(rows, 0, 1, axis=1).tobytes())  # PNG filter 1: a row holds differences
    header = struct.pack(">IIBBBBB", image.shape[1], image.shape[0], 8, 6, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")


class Profile(NamedTuple):
    """The elevation profile along a link. All values are in metres."""

    along: Floats
    ground: Floats  # with the Earth's bulge
    sight: Floats
    zone: Floats  # the lower edge of what must be clear


class Clearance(NamedTuple):
    """The place where a link is tightest."""

    height: float  # of the line of sight above the ground, in metres
    along: float  # in metres from the start
    zone_share: float | None  # that height over the radius of the first Fresnel zone, if there is a frequency


def clearance(problem: Problem, radio: Radio, tail: int, head: int) -> Clearance | None:
    """Find where the least of the Fresnel zone is clear. Return None if the link has no length.

    With no frequency, find where the ground is nearest. The ends are left out, as they only show the masts.
    """
    points = places_of(problem).sites.points
    assert points is not None
    cells = np.abs(np.diff(radio.ground.cells(points[[tail, head]]), axis=0)).sum()
    count = int(np.clip(SAMPLES_PER_CELL * cells, PROFILE_POINTS, 50_000))
    along, ground, sight, zone = profile(problem, radio, tail, head, count)
    if not along[-1]:
        return None
    skipped = 1 if radio.frequency else int(END_SHARE * count)
    along, room, radius = (each[skipped:-skipped] for each in (along, sight - ground, (sight - zone) / CLEAR_SHARE))
    at = (room / radius if radio.frequency else room).argmin()
    return Clearance(float(room[at]), float(along[at]), float(room[at] / radius[at]) if radio.frequency else None)


def profile(problem: Problem, radio: Radio, tail: int, head: int, count: int = PROFILE_POINTS) -> Profile:
    points = places_of(problem).sites.points
    assert points is not None
    start, middle, end, (metres,) = radio.ground.courses(points[[tail]], points[[head]])
    shares = np.linspace(0, 1, count)
    t = shares[:, None]
    heights = radio.ground.height_at(start + t * (end - start) + 4 * t * (1 - t) * (middle - (start + end) / 2))
    heights = np.interp(shares, shares[np.isfinite(heights)], heights[np.isfinite(heights)])
    bulge, radius = needed_room(shares, metres, radio.frequency)
    sight = np.interp(shares, [0, 1], heights[[0, -1]] + radio.masts[[tail, head]])
    return Profile(shares * metres, heights + bulge, sight, sight - radius)
