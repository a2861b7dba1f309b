"""Plans that are kept apart: of any two within a radius of each other, only the better stays.

The best arrangement of a district may differ from the next best in thirty sites. It is only found if several
arrangements live long enough to be refined.
"""

from typing import NamedTuple

import numpy as np

from ..instance import Flags, Floats, Indices

SURCHARGE = 0.3  # of the price, on each site above or below p


class Plan(NamedTuple):
    is_open: Flags
    times: Indices  # that each client is covered
    value: float
    surplus: int  # of sites over p

    def score(self, price: float) -> float:
        return self.value + price * self.surplus + SURCHARGE * abs(price * self.surplus)


class Population:
    def __init__(self, plans: list[Plan]) -> None:
        self.plans = plans
        self._times = np.array([plan.times for plan in plans])
        self._outdone = np.zeros(len(plans), np.bool_)  # these serve as parents until their places are needed
        self.first_spread = float(self._distances(plans[0])[1:].mean())

    def _distances(self, plan: Plan) -> Floats:
        return np.abs(self._times - plan.times).sum(axis=1)

    def offer(self, plan: Plan, radius: float, price: float) -> None:
        """It outdoes all the plans within the radius, or else none. If there are none, it may replace the worst."""
        scores = np.where(self._outdone, np.inf, [each.score(price) for each in self.plans])
        distances = self._distances(plan)
        rivals = np.flatnonzero(distances <= radius)
        if not len(rivals):
            rivals = np.array([scores.argmax()])
        if plan.score(price) < scores[rivals].min():
            place = rivals[distances[rivals].argmin()]
            self._outdone[rivals] = rivals != place
            self.plans[place], self._times[place] = plan, plan.times
