"""Lagrangian prices for set covering, by the volume algorithm (Barahona and Anbil 2000).

Each client has a price, and a site's reduced cost is its cost less the prices of its clients. The links and all other
rules are ignored, so the bound is valid with them. A client may need several sites.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Floats
from mpif_base.instance import Instance

WORK = 6e7  # the steps times the entries; set on half of `set-cover-hard`
LEAST_STEPS, MOST_STEPS = 20, 300
NEWEST = 0.15  # the weight of the newest subgradient in the direction
ROUNDING = 1e-12  # of the magnitudes summed


class Prices(NamedTuple):
    bound: float  # on the opening costs
    multipliers: Floats  # of each client
    reduced_cost: Floats  # of each site


def price_clients(instance: Instance, stopped: Callable[[], bool]) -> Prices:
    """Return the best prices that were found. Clients without entries get the price 0."""
    costs, listed = instance.opening, np.diff(instance.start) > 0
    covers = csr_array((np.ones(len(instance.site)), instance.site, instance.start), (len(listed), len(costs)))
    columns, need = covers.T.tocsr(), instance.times * listed

    def evaluate(multipliers: Floats) -> tuple[Prices, Floats]:
        reduced = costs - columns @ multipliers
        chosen, paid = (reduced < 0) | instance.fixed, need @ multipliers
        bound = paid + reduced[chosen].sum() - ROUNDING * (paid + (2 * costs - reduced)[chosen].sum())
        return Prices(float(bound), multipliers, reduced), need - covers @ chosen.astype(float)

    start = np.zeros(len(listed))
    if listed.any():
        shares = np.where(instance.fixed, 0, costs) / np.maximum(np.diff(columns.indptr), 1)
        start[listed] = np.minimum.reduceat(shares[instance.site], instance.start[:-1][listed])
    (best, direction), factor = evaluate(start), 0.5
    for _ in range(int(np.clip(WORK / (1 + covers.nnz), LEAST_STEPS, MOST_STEPS))):
        direction = np.where((best.multipliers > 0) | (direction > 0), direction, 0.0)
        if not direction.any() or stopped():
            break
        step = factor * 0.1 * max(best.bound, costs.mean()) / (direction @ direction)
        trial, slope = evaluate(np.maximum(best.multipliers + step * direction, 0))
        direction = (1 - NEWEST) * direction + NEWEST * slope
        best, factor = (trial, min(2.0, 1.2 * factor)) if trial.bound > best.bound else (best, 0.95 * factor)
    return best
