"""Keep amounts that no good plan can pay out of the tables.

People write 1e20 for "no route", and mix demands of very different sizes. The tables add and subtract such amounts,
and what rounding leaves behind would then pass for savings, or hide them.
"""

import numpy as np

from ..instance import Instance

TOO_LARGE = 100  # times the best plan's value, above which a single amount is worth clipping
CLIPPED = 4  # times that value


def largest_amount(instance: Instance) -> float:
    fallback = instance.fallback[np.isfinite(instance.fallback)]
    return float(max(amounts.max(initial=0) for amounts in (instance.cost, fallback, instance.opening)))


def clipped(instance: Instance, value: float) -> Instance:
    """Every plan that is at least as good as this value keeps its own, and every other stays worse."""
    ceiling = CLIPPED * value
    return instance._replace(
        cost=np.minimum(instance.cost, ceiling),
        fallback=np.where(np.isinf(instance.fallback), np.inf, np.minimum(instance.fallback, ceiling)),
        opening=np.minimum(instance.opening, ceiling),
    )
