"""The tables that answer questions about a plan: who gains, what comes first, and what a failure does."""

from typing import Any

from .._core.geometry.units import measure
from .._core.problem import places_of
from .._core.results.access import GroupService, shares_within
from .._core.results.cells import heading_of
from .._core.results.result import Result, kind_of, unit_of
from .._core.results.table import Table, grouped
from .._core.rules import row_rules
from .wording import demand_heading, site_noun

MOST_REPORTED_PAIRS = 2e8  # of open sites and clients, for which a report or a workbook works out the failures
SERVICE, ORDER, FAILURES, RULES = "Service", "Build order", "If a site fails", "Site rules"


def further_tables(result: Result) -> dict[str, Table]:
    """Return the tables that have rows, by their titles."""
    tables = {SERVICE: service_table(result), ORDER: order_table(result), FAILURES: failure_table(result)}
    tables |= {"Alternatives": alternative_table(result), RULES: rule_table(result)}
    return {title: table for title, table in tables.items() if table.rows}


def service_table(result: Result) -> Table:
    rows = []
    for at, own in sorted(enumerate(result.service), key=lambda each: each[1].group == ""):  # a blank comes last
        figures = _rounded_shares(service_figures(result, own))
        if result.service_before:
            states = {"before": _rounded_shares(service_figures(result, result.service_before[at])), "after": figures}
            figures = {grouped(heading_of(key), when): state[key] for key in figures for when, state in states.items()}
        rows.append({"group": group_name(own), "clients": own.clients, "demand": own.demand} | figures)
    return Table(tuple(rows))


def _rounded_shares(figures: dict[str, Any]) -> dict[str, Any]:
    return {key: value if "distance" in key else value and round(value, 2) for key, value in figures.items()}


def group_name(service: GroupService) -> str:
    return "all clients" if service.group is None else service.group or "(blank)"


def service_figures(result: Result, own: GroupService) -> dict[str, Any]:
    unit, repels = unit_of(result), kind_of(result).repels
    figures = {"mean_distance": measure(own.mean_distance, unit), "worst_distance": measure(own.worst_distance, unit)}
    if repels:  # the worst is then the best, and a mean of the exposed clients says little
        figures |= {"worst_distance": None} | ({"mean_distance": None} if result.coverage else {})
    figures[_share_name(result)] = 100 * own.share_served if result.coverage else None
    for heading, share in shares_within(own, unit).items():
        figures[heading] = share
        if repels:
            figures[f"demand{heading.removeprefix('%')}"] = share / 100 * own.demand
    return figures


def _share_name(result: Result) -> str:
    return "exposed_percent" if kind_of(result).repels else "covered_percent"


def order_table(result: Result) -> Table:
    rows, kind = [], kind_of(result)
    for number, step in enumerate(result.build_order, 1):
        row: dict[str, Any] = {"step": number, "site": step.site}
        if result.coverage:
            shares = {_share_name(result): step.share_served, "best_percent": step.best_share}
            row |= {key: share and round(100 * share, 2) for key, share in shares.items()}
        else:
            distances = () if kind.repels else ("mean_distance", "worst_distance")
            row |= {key: measure(getattr(step, key), unit_of(result)) for key in distances}
            row |= {"objective": step.objective, "best": step.best, "behind_percent": None}
            if step.objective is not None and step.best:
                row["behind_percent"] = round(100 * kind.sign * (step.objective / step.best - 1), 2)
        rows.append(row | {"best_proved": None if step.best is None and step.best_share is None else step.proved})
    return Table(tuple(rows))


def failure_table(result: Result) -> Table:
    """Return the failures, with the worst first."""
    rows, noun = [], demand_heading(result.problem)
    can_lose = result.coverage or any(failure.lost for failure in result.failures)
    for failure in sorted(result.failures, key=lambda each: (-each.lost, -each.displaced)):
        row: dict[str, Any] = {site_noun(result): failure.site}
        row[f"{noun} losing service"] = failure.lost if can_lose else None
        row[f"{noun} served elsewhere"] = max(0.0, failure.displaced - failure.lost)
        row["mean_distance_after"] = None if result.coverage else measure(failure.mean_distance, unit_of(result))
        row[f"{site_noun(result)}s cut off"] = failure.cut_off if result.links else None
        rows.append(row | {"beyond the hop limit": failure.beyond_hops if "max_hops" in result.settings else None})
    return Table(tuple(rows))


def alternative_table(result: Result) -> Table:
    rows = []
    for rank, plan in enumerate(result.alternatives, 2):
        row: dict[str, Any] = {"rank": rank, "objective": plan.objective, "loss": plan.loss}
        row |= {"loss_percent": 100 * plan.loss / result.objective if result.objective else None, "proved": plan.proved}
        row["without"] = [site for site in result.sites if site not in plan.sites]
        rows.append(row | {"with": [site for site in plan.sites if site not in result.sites]})
    return Table(tuple(rows))


def rule_table(result: Result) -> Table:
    """Return what the plan comes to in each site rule, beside the rule's limits."""
    if result.problem is None or not result.sites:
        return Table(())
    sites = places_of(result.problem).find_sites(result.sites, "site")
    figures = (row for rule in row_rules(result.problem) for row in rule.figures(sites))
    return Table(tuple(dict.fromkeys(("rule", "at_least", "plan", "at_most")) | row for row in figures))
