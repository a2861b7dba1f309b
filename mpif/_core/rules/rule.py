"""What a rule must say about itself."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from ..distances import Flags, Indices

if TYPE_CHECKING:
    from ..problem import Problem
    from ..settled import Rules


class Rule(ABC):
    """One rule, as it holds for one problem. Its check shares no code with the engines."""

    name: str  # as a message calls it

    def __init__(self, problem: "Problem") -> None:
        self.problem = problem
        self.settled: Rules = vars(problem)["_rules"]

    @abstractmethod
    def applies(self) -> bool:
        """Whether the problem has this rule. The methods below are called only if it does."""

    def validate(self) -> None:  # noqa: B027
        """Raise an InputError if the rule contradicts the problem's kind or its other settings."""

    def violations(self, sites: Indices, links: Any) -> list[str]:
        """How these open sites break the rule. `links` is the NetworkX graph among them, if the problem has links."""
        return []

    def service_violations(self, assignment: Indices | None, served: Flags) -> list[str]:
        """How the service of the clients breaks the rule. Without an assignment, each uses its nearest open site."""
        return []

    def duty(self) -> str | None:
        """What the rule asks of a plan, in words that follow "no plan"."""
        return None

    def limit(self) -> str | None:
        """What a user could loosen, in words that follow "with"."""
        return None
