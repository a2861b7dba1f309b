"""What a kind of problem must say about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from ..distances import Distances, Flags, Floats, Indices


class Stated(Protocol):
    """The settings that a kind looks at, as the user gave them."""

    @property
    def p(self) -> int | None: ...
    @property
    def r(self) -> float | None: ...
    @property
    def alpha(self) -> float | None: ...
    @property
    def budget(self) -> float | None: ...
    @property
    def cover_radius(self) -> float | None: ...
    @property
    def cover_share(self) -> float | None: ...
    @property
    def max_distance(self) -> float | None: ...


class Kind(ABC):
    name: str
    meaning: str  # of the objective, in words that follow "The objective is"
    sign = 1  # turns the objective into a value to minimise
    covers = False  # whether a client is covered or left out, as opposed to served at some distance
    has_links = True
    takes_share = takes_capacities = False
    sums_clients = True  # whether the objective adds up what the clients pay, as opposed to taking the most

    usual_formulation: str
    usual_warm_start: str  # of a formulation
    auto_seconds: float | None = None  # what `auto` gives a proof, if less than the usual time limit

    @abstractmethod
    def check_settings(self, stated: Stated) -> None:
        """Raise an InputError for a setting that this kind needs and lacks, or has and refuses."""

    def check_distances(self, client_ids: Sequence[str], service: "Distances", sites: "Indices") -> None:  # noqa: B027
        """Raise an InputError if the clients' distances to the usable sites make no sense for this kind."""

    @abstractmethod
    def default_alpha(self, stated: Stated) -> float:
        """The weight of opening costs in the objective."""

    def reach(self, stated: Stated) -> float | None:
        """The farthest that a site serves or covers."""
        return stated.max_distance

    def prices(self, costs: "Floats") -> "Floats":
        """What it costs to open each site."""
        return costs.copy()

    def required(self, demands: "Floats", stated: Stated) -> "Flags":
        """The clients that every plan must have within reach."""
        return demands >= 0

    def weights(self, demands: "Floats") -> "Floats":
        """What each client pays for a unit of distance."""
        return 0 * demands if self.covers else demands

    def client_value(self, demands: "Floats", distance: "Floats", beyond_reach: "Flags") -> float:
        """What the clients add to the objective, given the distance to each one's nearest open site."""
        return math.fsum(demands * distance)

    def advice(self, stated: Stated) -> str | None:
        """A note for a user who may have meant another kind."""
        return None

    def is_provable(self, clients: int, free_sites: int, still_to_open: int) -> bool:
        """Whether `auto` should try a proof at all."""
        return True
