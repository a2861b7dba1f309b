"""The best plan so far, and the bound at which nothing better can exist."""

import math

import numpy as np

from .instance import Indices, Instance, Monitor, common_step

TOLERANCE = 1e-9  # a proof rules out plans that are better by more than this share


class Incumbent:
    def __init__(self, instance: Instance, monitor: Monitor) -> None:
        self.instance, self.monitor = instance, monitor
        self.sites: Indices | None = None
        self.value = np.inf
        self._step = common_step(instance.opening, instance.dearest(), instance.cost)
        # A bound this high proves that no plan exists.
        self.cutoff = float(2 * (instance.opening.sum() + instance.dearest().sum())) or 1.0

    def consider(self, sites: Indices | None) -> None:
        if sites is None or (self.sites is not None and np.array_equal(sites, self.sites)):
            return
        value = self.instance.value(self.instance.as_flags(sites))
        if value < self.value:
            self.sites, self.value = sites, value
            margin = TOLERANCE * value
            self.cutoff = value - max(margin, self._step * (1 - 1e-6) - margin)
            self.monitor.offer(sites, value)

    def report(self, bound: float) -> None:
        """Pass on a bound for the plans that might still beat the incumbent."""
        if bound >= self.cutoff:
            bound = self.value
        elif self._step:
            bound = max(bound, self._step * math.ceil(max(bound, 0) * (1 - TOLERANCE) / self._step - 1e-6))
        self.monitor.bound(min(max(bound, 0.0), self.value))
