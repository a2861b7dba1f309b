"""NumPy versions of the compiled functions in `mpif_models.obnoxious`."""

import numpy as np

from .. import obnoxious
from ..instance import FREE, OPEN, Floats, Indices, Status
from ..jit import twin_of
from ..lagrangian.subgradient import Lists
from .subgradient import client_of_entries, fill_lists, first_entries


@twin_of(obnoxious.list_free_entries)
def list_free_entries(
    arrays: tuple[Indices, Indices, Floats, Floats], status: Status, spare: int, lists: Lists
) -> float:
    start, site, cost, fallback = arrays
    client, free = client_of_entries(start), status[site] == FREE
    earlier = np.append(0, np.cumsum(free))
    beyond_spare = free & (earlier[:-1] - earlier[start[client]] >= spare)
    stop = first_entries(start, np.flatnonzero((status[site] == OPEN) | beyond_spare))
    fill_lists(start, site, cost, np.flatnonzero(free & (np.arange(len(site)) < stop[client])), lists)
    lists.high[:] = np.where(stop < start[1:], np.append(cost, 0)[stop], fallback)
    return float(lists.high.sum())


@twin_of(obnoxious.measure_losses)
def measure_losses(lists: Lists, loss: Floats) -> None:
    client = client_of_entries(lists.start)
    loss[:] = np.bincount(lists.site[: len(client)], lists.high[client] - lists.cost[: len(client)], len(loss))


@twin_of(obnoxious.share_steps)
def share_steps(lists: Lists, weight: Floats, wanted: int, charge: Floats) -> None:
    """Compute the charges on a matrix with one row for each client. Short rows are padded with steps of height 0."""
    lengths, size = np.diff(lists.start), lists.start[-1]
    real = np.arange(lengths.max(initial=0) + 1) < lengths[:, None]
    site, weights, level = lists.site[:size], np.ones(real.shape), np.repeat(lists.high[:, None], real.shape[1], axis=1)
    weights[real], level[real] = weight[site], lists.cost[:size]
    rates = np.diff(level) / np.minimum(weights.cumsum(axis=1), wanted)[:, :-1]
    charge[:] = weight * np.bincount(site, rates[:, ::-1].cumsum(axis=1)[:, ::-1][real[:, :-1]], len(charge))
