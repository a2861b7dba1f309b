"""The elevation profile beneath a link, and the link's clearance."""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Floats

from .._core.problem import Problem, places_of
from .._core.terrain.sight import CLEAR_SHARE, needed_room
from .._core.terrain.view import Radio

PROFILE_POINTS = 120
SAMPLES_PER_CELL, END_SHARE = 8, 0.1  # for the clearance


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
