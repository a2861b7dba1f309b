"""Whether the terrain is why there is no plan, and what masts would do."""

import math
from collections.abc import Callable

from .._core.errors import InputError, number
from .._core.problem import Problem, rules_of, with_higher_masts

HIGHEST_RAISE = 1024  # metres


def blame_terrain(problem: Problem, has_plan: Callable[[Problem], bool | None]) -> str:
    """Words to add to the reason. `has_plan` gives None where it cannot tell, and a plan bears out all advice."""
    radio = rules_of(problem).radio
    if radio is None:
        return ""
    flat = has_plan(problem.replace(terrain=None, mast_height=None, client_height=None, frequency=None))
    if not flat:
        return "" if flat is None else "; the terrain is not the only cause, as there is no plan without it either"

    def would_do(raised: int) -> bool:
        try:
            return bool(has_plan(with_higher_masts(problem, raised)))
        except InputError:  # a path over missing data has come into sight
            return False

    cause, low, high = "; the terrain is the cause", 0, 1
    while not would_do(high):
        low, high = high, 4 * high
        if high > HIGHEST_RAISE:
            return f"{cause}, and no mast height was found that would do: add sites on high ground, as mpif sites does"
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if would_do(middle) else (middle, high)
    if radio.own_heights.any():
        return f"{cause}: masts that are all {high} m higher would do"
    return f"{cause}: a mast height of {number(math.ceil(radio.shared_height + high))} m would do"
