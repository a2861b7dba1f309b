"""Place the labels of the open sites so that none overlaps another label or a site."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from mpif_base.arrays import Floats

MOST_LABELS, LONGEST = 150, 24
# Offsets of a label's centre from its site, in order of preference. The unit is half the label's size plus the gap.
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (0.8, -0.8), (-0.8, -0.8), (0.8, 0.8), (-0.8, 0.8)])


def shortened(name: str, most: int = LONGEST) -> str:
    name = "".join(each if each.isprintable() else " " for each in name[: most + 1])
    return name if len(name) <= most else name[: most - 1] + "…"


def text_size(text: str, height: float) -> Floats:
    """Estimate the width and height of a text. The estimate is large enough for the common fonts."""
    widths = (
        1.05 if each in "MWmw@%…" or unicodedata.east_asian_width(each) in "WF" else 0.8 if each.isupper() else 0.66
        for each in text
    )
    return height * np.array([sum(widths), 1.25])


def place_labels(spots: Floats, sizes: Sequence[Floats], gap: float, frame: Floats) -> dict[int, Floats]:
    """Return the centres of the labels that fit between (0, 0) and `frame`. Earlier labels are placed first."""
    centres, halves, placed = spots, np.full(spots.shape, 0.8 * gap), {}
    for at, size in enumerate(sizes[:MOST_LABELS]):
        tries = spots[at] + _SIDES * (size / 2 + gap)
        clashing = (np.abs(tries[:, None] - centres) < size / 2 + halves).all(axis=2)
        clashing[:, at] = False
        free = ~clashing.any(axis=1) & (tries >= size / 2).all(axis=1) & (tries <= frame - size / 2).all(axis=1)
        if free.any():
            placed[at] = tries[free.argmax()]
            centres, halves = np.vstack([centres, placed[at]]), np.vstack([halves, size / 2])
    return placed
