"""The report's charts, as inline SVG with axis ticks at round numbers."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import number
from ..maps.chart import round_step
from ..maps.look import COLOURS

if TYPE_CHECKING:
    from ..profiles import Profile

WIDTH, HEIGHT = 640, 260
_CORNER, _SIZE = np.array([108, 210]), np.array([WIDTH - 138, -178])


def round_ticks(low: float, high: float) -> list[float]:
    """Return evenly spaced round numbers, from one at or below `low` to one at or above `high`."""
    if high - low <= 1e-9 * abs(high):
        low, high = (low - 0.01 * abs(low), high + 0.01 * abs(high)) if low else (0, 1)
    step = round_step((high - low) / 2.5)
    counts = range(int(np.floor(low / step + 1e-9)), int(np.ceil(high / step - 1e-9)) + 1)
    return [float(f"{count * step:.12g}") for count in counts]


class _Axes:
    def __init__(self, points: Floats, x_label: str, y_label: str = "", counts: bool = False) -> None:
        """If the x axis `counts`, only its whole numbers are labelled."""
        xs, ys = (round_ticks(values.min(), values.max()) for values in points.T)
        self._low, self._span = np.array([xs[0], ys[0]]), np.array([xs[-1] - xs[0], ys[-1] - ys[0]])
        self.marks = [f'<text x="{_CORNER[0] + _SIZE[0] / 2}" y="254" text-anchor="middle">{escape(x_label)}</text>']
        for tick, (_, y) in zip(ys, self.spots([(xs[0], tick) for tick in ys])):
            self.marks.append(f'<path d="M{_CORNER[0]} {y:.1f}h{_SIZE[0]}" stroke="#e2e8f0"/>')
            self.marks.append(
                f'<text class="tick" x="{_CORNER[0] - 8}" y="{y + 4:.1f}" text-anchor="end">{_tick(tick)}</text>'
            )
        for tick, (x, _) in zip(xs, self.spots([(tick, ys[0]) for tick in xs])):
            if not (counts and tick % 1):
                self.marks.append(f'<text class="tick" x="{x:.1f}" y="231" text-anchor="middle">{_tick(tick)}</text>')
        middle = f"translate(16 {_CORNER[1] + _SIZE[1] / 2}) rotate(-90)"
        self.marks.append(f'<text transform="{middle}" text-anchor="middle">{escape(y_label)}</text>')
        self._keys: list[str] = []

    def spots(self, points: Floats | Sequence[tuple[float, float]]) -> Floats:
        return _CORNER + (np.array(points) - self._low) / self._span * _SIZE

    def draw(self, name: str, path: str, colour: str, style: str = 'fill="none"') -> None:
        self.marks.append(f'<path d="{path}" stroke="{colour}" stroke-width="2" {style}/>')
        self._keys.append(f'<tspan dx="16" fill="{colour}">{escape(name)}</tspan>')

    def svg(self, kind: str, label: str) -> str:
        look = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-size="14" fill="#475569"'
        marks = (
            "".join(self.marks) + f'<text x="{_CORNER[0] - 16}" y="16" font-weight="600">{"".join(self._keys)}</text>'
        )
        return f'<svg class="{kind}" {look} role="img" aria-label="{escape(label)}">{marks}</svg>'


def _tick(value: float) -> str:
    if 1e6 <= abs(value) < 1e12:  # in full it would not fit on a phone
        return f"{value / 1e6:,.10g}M"
    return number(value + 0.0) if abs(value) < 1e6 else f"{value:.7g}"


def _through(spots: Floats) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in spots)


def line_chart(
    series: Mapping[str, Sequence[tuple[float, float]]], x_label: str, y_label: str, steps: bool, counts: bool = False
) -> str:
    series = {name: points for name, points in series.items() if points}
    if not series:
        return ""
    axes = _Axes(np.array([point for points in series.values() for point in points]), x_label, y_label, counts)
    for (name, points), colour in zip(series.items(), (COLOURS["open"], COLOURS["uncovered"])):
        spots = axes.spots(points)
        axes.draw(
            name,
            _through(spots[:1]) + "".join(f"H{x:.1f}V{y:.1f}" for x, y in spots) if steps else _through(spots),
            colour,
        )
        axes.marks += [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5" fill="{colour}"/>' for x, y in (spots[-1:] if steps else spots)
        ]
    return axes.svg("chart", f"{y_label} by {x_label}")


def profile_chart(profile: "Profile") -> str:
    ground, sight, zone = (np.column_stack([profile.along / 1000, heights]) for heights in profile[1:])
    axes = _Axes(np.vstack([ground, sight, zone]), "km along the link, with the Earth's bulge", "height (m)")
    outline = axes.spots(ground)
    axes.draw("ground", f"{_through(outline)}V{_CORNER[1]}H{outline[0, 0]:.1f}Z", "#7c6a4d", 'fill="#e7dfcf"')
    masts_and_sight = np.vstack([ground[0], sight[[0, -1]], ground[-1]])
    axes.draw("line of sight", _through(axes.spots(masts_and_sight)), COLOURS["link"])
    if (zone != sight).any():
        axes.draw(
            "60% of the Fresnel zone",
            _through(axes.spots(zone[[*range(0, len(zone), 4), -1]])),
            COLOURS["uncovered"],
            'fill="none" stroke-dasharray="5 4"',
        )
    return axes.svg("profile", "The ground beneath the link")
