"""The positions at which a map draws the clients and sites, and its scale."""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import number
from ..._core.geometry.coordinates import convert, in_degrees, ruler_for
from ..._core.geometry.distances import Rounded
from ..._core.geometry.measured import Measured
from ..._core.geometry.speeds import Timed
from ..._core.problem import Problem, places_of, rules_of
from ..._core.rules.site_radii import WithinRadii

MOST_SAMPLED_PAIRS = 4_000_000  # about how many distances are sampled to lay out places that have no coordinates


def _is_sketched(problem: Problem) -> bool:
    return places_of(problem).sites.points is None and places_of(problem).backdrop.sketch is not None


def layout_remark(problem: Problem) -> str:
    """Say which places are not drawn where they really are, or return an empty text."""
    places = places_of(problem)
    if _is_sketched(problem):
        return "The nodes have no coordinates: each is drawn where its roads end, or else among its neighbours."
    if places.sites.points is None:
        return "The sites have no coordinates: places are laid out by their distances, roughly."
    return "The clients have no coordinates: each is drawn near its nearest sites." * (places.clients.points is None)


class Chart(NamedTuple):
    """Where to draw the clients and sites, true to scale. A drawn position (spot) is (point - origin) * stretch."""

    clients: Floats
    sites: Floats
    real: bool  # False if the sites are only laid out by their distances
    origin: Floats = np.zeros(2)
    stretch: Floats = np.ones(2)
    unit_km: float | None = None  # the length on the ground of one unit of the chart
    crs: str | None = None  # of the points
    meridian: float | None = None  # longitudes lie within 180° of it, so that the chart is whole across the date line

    def spots_at(self, points: Floats, crs: str | None) -> Floats:
        """Return where to draw points that are in this CRS. Rows of NaN stay as they are."""
        points, known = points.copy(), np.isfinite(points[:, 0])
        if crs and self.crs:
            points[known] = convert(points[known], crs, self.crs)
        if self.meridian is not None:
            points[:, 0] = self.meridian + (points[:, 0] - self.meridian + 180) % 360 - 180
        return (points - self.origin) * self.stretch

    def points_at(self, spots: Floats) -> Floats:
        return spots / self.stretch + self.origin


def chart_of(problem: Problem) -> Chart:
    places = places_of(problem)
    if _is_sketched(problem) and places.backdrop.roads and places.backdrop.sketch is not None:
        return _to_scale(places.backdrop.roads.crs, places.backdrop.sketch, len(problem.client_ids))
    if places.sites.points is None:
        sites = _layout(problem)
        return Chart(_near_their_sites(problem, sites), sites, False)
    if places.clients.points is None:
        chart = _to_scale(places.crs, places.sites.points, 0)
        return chart._replace(clients=_near_their_sites(problem, chart.sites))
    return _to_scale(places.crs, np.vstack([places.clients.points, places.sites.points]), len(problem.client_ids))


def _to_scale(crs: str | None, both: Floats, count: int) -> Chart:
    """Chart these points, of which the first `count` are clients and the rest are sites."""
    both = np.pad(both, ((0, 0), (0, 1)))[:, :2]
    if not in_degrees(crs):
        ruler, centre = ruler_for(crs, both), both.mean(axis=0, keepdims=True)
        on_ground = ruler.between(centre, centre + np.array([1.0, 0])).block(slice(None), np.arange(1))[0, 0]
        return Chart(both[:count], both[count:], True, unit_km=ruler.unit_km and ruler.unit_km * on_ground, crs=crs)
    chart = Chart(both, both, True, unit_km=1.0, crs=crs, meridian=both[0, 0])
    stretch = 111.195 * np.array([np.cos(np.radians(both[:, 1].mean())), 1])
    chart = chart._replace(origin=chart.spots_at(both, None).min(axis=0), stretch=stretch)
    spots = chart.spots_at(both, None)
    return chart._replace(clients=spots[:count], sites=spots[count:])


def round_step(most: float) -> float:
    """Return the largest number that is 1, 2 or 5 times a power of ten and does not exceed `most`."""
    power = 10.0 ** np.floor(np.log10(most))
    return float(max(factor for factor in (1, 2, 5) if factor * power <= most * (1 + 1e-9)) * power)


def scale_bar(chart: Chart, most: float) -> tuple[float, str]:
    """Return a round length of at most `most` chart units, both in chart units and as a label."""
    if chart.unit_km is None:
        return round_step(most), number(round_step(most))
    km = round_step(most * chart.unit_km)
    return km / chart.unit_km, f"{number(km)} km" if km >= 1 else f"{number(1000 * km)} m"


def cover_radii(problem: Problem) -> Floats:
    rules = rules_of(problem)
    return np.full(len(problem.site_ids), rules.reach) if rules.radii is None else rules.radii


def cover_circles(problem: Problem, chart: Chart) -> Floats | None:
    """Return each site's cover radius in chart units, or None if a site's coverage is not a circle on the chart."""
    service = places_of(problem).service
    service = service.unlimited if isinstance(service, WithinRadii) else service
    service = service.exact if isinstance(service, Rounded) else service
    service, length = (service.exact, service.per_hour / 60) if isinstance(service, Timed) else (service, 1)
    if not (rules_of(problem).kind.covers and isinstance(service, Measured) and chart.real):
        return None
    return cover_radii(problem) * length * (service.unit_km or 1) / (chart.unit_km or 1)


def _layout(problem: Problem) -> Floats:
    """Lay out the sites by classical multidimensional scaling."""
    places, sites = places_of(problem), np.arange(len(problem.site_ids))
    source = places.links or places.service
    landmarks = int(np.clip(MOST_SAMPLED_PAIRS // len(sites), 20, 400))
    sample = source.block(np.unique(np.linspace(0, len(source) - 1, landmarks).astype(int)), sites)
    finite = np.isfinite(sample)
    squares = np.where(finite, sample / (sample[finite].max(initial=0) or 1), 1.3) ** 2
    squares -= squares.mean(axis=0)
    _, weights, axes = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    spots = np.pad(axes.T * np.sqrt(weights), ((0, 0), (0, 1)))[:, :2]
    return spots + np.random.default_rng(0).normal(0, 0.004 * (np.ptp(spots) or 1.0), spots.shape)


def _near_their_sites(problem: Problem, spots: Floats) -> Floats:
    """Return a spot for each client, among the spots of its nearest sites."""
    places, sites = places_of(problem), np.arange(len(spots))
    jitter, spread = np.random.default_rng(1), np.ptp(spots, axis=0).max() or 1.0
    if problem.client_ids == problem.site_ids:
        return spots
    if len(problem.client_ids) * len(sites) > 10 * MOST_SAMPLED_PAIRS:
        nearest, _ = places.service.nearest(np.arange(len(problem.client_ids)), sites)
        return spots[nearest] + jitter.normal(0, 0.005 * spread, (len(nearest), 2))
    clients = np.empty((len(problem.client_ids), 2))
    for rows, block in places.service.blocks(sites):
        pull = (
            np.nan_to_num((block.min(axis=1, keepdims=True).clip(max=1e100) + 1e-100) / (block + 1e-100)) ** 4 + 1e-12
        )
        clients[rows] = pull @ spots / pull.sum(axis=1, keepdims=True)
    return clients + jitter.normal(0, 0.015 * spread, clients.shape)
