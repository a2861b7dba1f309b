"""The table in which `check` shows several plans side by side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._core.check import Verdict
from .._core.errors import some
from .._core.results.result import Result
from .._core.results.table import Table
from .findings import group_name, service_figures


class Checked(NamedTuple):
    name: str
    sites: tuple[str, ...]
    verdict: Verdict
    result: Result | None  # with its service. It is None if the plan has no value
    notes: list[str]


def side_by_side(plans: Sequence[Checked], notes: Sequence[str]) -> Table:
    """Return a row for each plan. With groups, the table `service` has a row for each group and plan."""
    rows, groups, notes = [], dict[str | None, list[dict[str, Any]]](), list(notes)
    for plan in plans:
        row: dict[str, Any] = {"plan": plan.name, "feasible": plan.verdict.feasible, "open": len(plan.sites)}
        if plan.result is not None:
            row |= service_figures(plan.result, plan.result.service[0])
            for own in plan.result.service[1:]:
                labels = {"group": group_name(own), "plan": plan.name, "demand": own.demand}
                groups.setdefault(own.group, []).append(labels | service_figures(plan.result, own))
        elsewhere = {site for other in plans if other is not plan for site in other.sites}
        row |= {
            "objective": plan.verdict.objective,
            "only_here": [site for site in plan.sites if site not in elsewhere],
        }
        rows.append(row | {"sites": list(plan.sites), "violations": list(plan.verdict.violations)})
        notes += [f"{plan.name}: {note}" for note in (*plan.verdict.violations, *plan.notes)]
    keys = list(max(rows, key=len) | dict.fromkeys(Table(tuple(rows)).columns))
    service = Table(tuple(row for own in groups.values() for row in own))
    aligned = tuple({key: row.get(key) for key in keys} for row in rows)
    results = tuple(plan.result for plan in plans if plan.result is not None)
    return Table(aligned, tuple(notes), {"service": service} if service.rows else {}, results)


def in_brief(table: Table) -> Table:
    """Leave out the long lists. The notes have the violations."""
    rows = ({key: value for key, value in row.items() if key not in ("sites", "violations")} for row in table)
    return replace(table, rows=tuple(row | {"only_here": some(row["only_here"], 4) or None} for row in rows))
