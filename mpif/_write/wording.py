"""A result in plain words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from .._core.errors import number
from .._core.result import Result, kind_of


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 0.999 or share >= 1 else f"{int(1e4 * share) / 100}%"


def headline(result: Result) -> str:
    if result.objective is None:
        return f"{result.name}: {result.status}"
    return f"{result.name}: {len(result.sites)} sites, objective {number(result.objective)} ({result.status})"


def explain_objective(result: Result) -> str:
    return f"The objective is {kind_of(result).meaning}."


def explain_status(result: Result) -> str:
    if result.status == "optimal":
        return "This plan is proved optimal: no plan that keeps the same rules is better, so the gap is zero."
    if result.status == "infeasible":
        return f"It is proved that no plan can keep all the rules: {result.message}."
    if result.status == "unknown":
        return f"There may or may not be a plan: {result.message}."
    if result.bound is None or result.gap is None:
        return "This plan keeps all the rules, but there is no bound, so no gap is known: a better plan may exist."
    return (
        f"This plan keeps all the rules. It is proved that no plan beats {number(result.bound)}, the bound, so the "
        f"best possible is at most {percent(result.gap)} better. That is the gap; more time may close it."
    )


def facts(result: Result) -> dict[str, str]:
    """The headline figures, by name."""
    lines = {"status": f"{result.status} (interrupted)" if result.interrupted else result.status}
    lines |= {name: number(value) for name in ("objective", "bound") if (value := getattr(result, name)) is not None}
    if result.gap is not None:
        lines["gap"] = percent(result.gap)
    if cover := result.coverage:
        demand = f"{number(cover.covered_demand)} of {number(cover.total_demand)}"
        shares = f"{percent(cover.share_by_weight)} of demand, {percent(cover.share_by_count)} of clients"
        lines["covered"] = f"{demand} ({shares})"
    best = "" if result.seconds_to_best is None else f", best plan after {result.seconds_to_best:.2f} s"
    return lines | {"method": f"{result.method}, seed {result.seed}, {result.seconds:.2f} s{best}"}


def rules(settings: Mapping[str, Any]) -> str:
    shown = {key: "; ".join(value) if isinstance(value, list) else value for key, value in settings.items()}
    texts = (
        f"{key.replace('_', ' ')} = {number(value) if isinstance(value, float) else value}"
        for key, value in shown.items()
    )
    return (
        ", ".join(texts)
        .replace("kind = ", "")
        .replace("survivable = True", "survivable")
        .replace("capacitated = True", "capacitated")
    )
