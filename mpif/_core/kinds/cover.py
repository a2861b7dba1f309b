"""The covering problem: leave the least demand without an open site within the cover radius."""

from typing import TYPE_CHECKING

from ..errors import InputError
from .kind import Kind, Stated

if TYPE_CHECKING:
    from ..distances import Flags, Floats


class Cover(Kind):
    name = "cover"
    meaning = "the demand left uncovered, plus any weighted opening costs; lower is better"
    covers = True

    methods = "cpif-1", "cpif-2", "cpif-3", "vns", "ils"
    usual_formulation = "cpif-2"
    usual_warm_start = "vns"

    def check_settings(self, stated: Stated) -> None:
        if stated.cover_radius is None:
            raise InputError("the cover problem needs a cover radius; give --cover-radius")

    def default_alpha(self, stated: Stated) -> float:
        """A budget takes the place of opening costs."""
        return 1.0 if stated.budget is None else 0.0

    def reach(self, stated: Stated) -> float | None:
        return min(limit for limit in (stated.cover_radius, stated.max_distance) if limit is not None)

    def client_terms(self, demands: "Floats", distance: "Floats", beyond_reach: "Flags") -> "Floats":
        return demands[beyond_reach]
