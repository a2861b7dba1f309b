"""No site serves a client beyond the maximum distance.

This rule needs no check of its own: `Kind.reach` includes the maximum distance, and the check always applies that.
"""

from .rule import Rule


class MaxDistance(Rule):
    name = "--max-distance"

    def applies(self) -> bool:
        return self.problem.max_distance is not None
