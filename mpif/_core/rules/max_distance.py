"""No site serves a client beyond a distance. The kind folds this into the reach, which the check always applies."""

from .rule import Rule


class MaxDistance(Rule):
    name = "--max-distance"

    def applies(self) -> bool:
        return self.problem.max_distance is not None
