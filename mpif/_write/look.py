"""The colours of a drawing, and where it puts the places."""

import numpy as np

from .._core.distances import Floats
from .._core.problem import Problem, places_of

MOST_PAIRS = 4_000_000  # distances, from which places without coordinates are laid out

# In drawing order. The colours stay apart for the common kinds of colour blindness.
COLOURS = {
    "assignment": "#c3cedb",
    "client": "#64748b",
    "uncovered": "#d55e00",
    "candidate": "#a8b3c2",
    "link": "#0072b2",
    "open": "#0072b2",
    "relay": "#e69f00",
    "root": "#111827",
}
LEGEND = {
    "root": "root",
    "open": "open site",
    "relay": "relay: its loss cuts the network",
    "candidate": "unused site",
    "link": "link",
    "client": "client",
    "uncovered": "uncovered client",
    "assignment": "assignment",
}


def positions(problem: Problem) -> tuple[Floats, Floats, bool]:
    """Where to draw the clients and the sites, true to scale, and whether those are their real places."""
    places = places_of(problem)
    if places.clients.points is None or places.sites.points is None:
        return (*_layout(problem), False)
    both = np.vstack([places.clients.points, places.sites.points])
    both = np.pad(both, ((0, 0), (0, 1)))[:, :2]
    if places.geographic:
        both[:, 0] = (both[:, 0] - both[0, 0] + 180) % 360 - 180  # in one piece across the date line
        both *= 111.195 * np.array([np.cos(np.radians(both[:, 1].mean())), 1])
        both -= both.min(axis=0)
    return both[: len(problem.client_ids)], both[len(problem.client_ids) :], True


def _layout(problem: Problem) -> tuple[Floats, Floats]:
    """Classical scaling of the sites, with each client near the sites that are nearest to it."""
    places, sites = places_of(problem), np.arange(len(problem.site_ids))
    source = places.links or places.service
    landmarks = int(np.clip(MOST_PAIRS // len(sites), 20, 400))
    sample = source.block(np.unique(np.linspace(0, len(source) - 1, landmarks).astype(int)), sites)
    finite = np.isfinite(sample)
    squares = np.where(finite, sample / (sample[finite].max(initial=0) or 1), 1.3) ** 2
    squares -= squares.mean(axis=0)
    _, weights, axes = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    spots = np.pad(axes.T * np.sqrt(weights), ((0, 0), (0, 1)))[:, :2]
    jitter, spread = np.random.default_rng(0), np.ptp(spots) or 1.0
    spots += jitter.normal(0, 0.004 * spread, spots.shape)
    if problem.client_ids == problem.site_ids:
        return spots, spots
    if len(problem.client_ids) * len(sites) > 10 * MOST_PAIRS:
        nearest, _ = places.service.nearest(np.arange(len(problem.client_ids)), sites)
        return spots[nearest] + jitter.normal(0, 0.005 * spread, (len(nearest), 2)), spots
    clients = np.empty((len(problem.client_ids), 2))
    for rows, block in places.service.blocks(sites):
        pull = (
            np.nan_to_num((block.min(axis=1, keepdims=True).clip(max=1e100) + 1e-100) / (block + 1e-100)) ** 4 + 1e-12
        )
        clients[rows] = pull @ spots / pull.sum(axis=1, keepdims=True)
    return clients + jitter.normal(0, 0.015 * spread, clients.shape), spots
