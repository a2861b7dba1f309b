"""The rules (constraints) of a problem. Each rule's module holds its validation, its check and its messages."""

from typing import TYPE_CHECKING

from .budget import Budget
from .capacities import Capacity
from .closed_sites import ClosedSites
from .count import Count
from .cover_share import CoverShare
from .fixed_sites import FixedSites
from .links import FreeRoot, Links
from .max_distance import MaxDistance
from .rule import Rule
from .survivable import Survivable

if TYPE_CHECKING:
    from ..problem import Problem

# In the order in which the check reports violations.
ALL_RULES = Count, FixedSites, ClosedSites, Budget, MaxDistance, Links, Survivable, Capacity, FreeRoot, CoverShare


def rules_in(problem: "Problem") -> list[Rule]:
    return [rule for each in ALL_RULES if (rule := each(problem)).applies()]
