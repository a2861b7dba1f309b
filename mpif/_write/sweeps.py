"""What a sweep's table and chart lead with: the mean distance or the share covered, where the problem has one."""

import dataclasses
from typing import NamedTuple

from .._core.geometry.units import shown_unit
from .._core.problem import Problem, rules_of
from .._core.results.table import Table

_FIRST = "status", "covered_percent", "mean_distance", "worst_distance"
_COUNTS = {"p": "number of sites", "max_hops": "hop limit", "cover_times": "number of sites that must cover a client"}
_SETTINGS = _COUNTS | {"r": "longest link", "cover_share": "share to cover", "min_spacing": "spacing"}


class Curve(NamedTuple):
    x_label: str
    y_label: str
    plans: list[tuple[float, float]]
    bounds: list[tuple[float, float]]  # empty if all the plans are optimal, or if the bounds measure something else
    without_plan: list[float]
    counts: bool  # whether x is a whole number


def is_sweep(table: Table) -> bool:
    return "change" in table.columns


def in_reading_order(table: Table) -> Table:
    """Move the figures that planners read before the objective."""
    within = (key for key in table.columns if key.startswith("% within"))
    order = dict.fromkeys((table.columns[0], *_FIRST, *within, "open", *table.columns))
    return dataclasses.replace(table, rows=tuple({key: row.get(key) for key in order} for row in table.rows))


def curve_of(table: Table) -> Curve:
    varied = next(iter(table.columns), "")
    unit, x_factor = shown_unit(getattr(table.rows[0][varied], "unit", None) if table.rows else None)
    unit, x_factor = ("%", 100) if varied == "cover_share" else (unit, x_factor)
    figure, plans, bounds, without_plan = _figure_of(table.results[0].problem if table.results else None), [], [], []
    is_open = any(row["status"] == "feasible" for row in table)
    for row in table:
        x, value = x_factor * row[varied], row[figure.key]
        if row["objective"] is None:
            without_plan.append(x)
        elif value is not None:
            plans.append((x, figure.factor * value))
            if is_open and figure.slope and row["bound"] is not None:
                bounds.append((x, figure.factor * (value + figure.slope * (row["bound"] - row["objective"]))))
    x_label = _labelled(_SETTINGS.get(varied, varied), unit)
    return Curve(x_label, figure.label, plans, bounds, without_plan, varied in _COUNTS)


class _Figure(NamedTuple):
    key: str  # of its column
    label: str
    factor: float = 1.0  # converts it to the unit of the label
    slope: float = 1.0  # how it changes with the objective; 0 if the objective has costs mixed in


def _figure_of(problem: Problem | None) -> _Figure:
    if problem is None or not (total := problem.demands.sum()):
        return _Figure("objective", "objective")
    rules = rules_of(problem)
    if rules.kind.takes_share:
        return _Figure("objective", "cost") if problem.costs.any() else _Figure("open", "number of sites")
    unit, factor = shown_unit(rules.link_unit if rules.kind.spreads else rules.unit)
    slope = 0 if rules.alpha and rules.prices.any() else 1 / total
    if rules.kind.spreads:
        return _Figure("objective", _labelled("spacing", unit), factor)
    if rules.kind.covers:
        return _Figure(
            "covered_percent", f"demand {'exposed' if rules.kind.repels else 'covered'} (%)", 1, -100 * slope
        )
    if rules.kind.sums_clients:
        return _Figure("mean_distance", _labelled("mean distance", unit), factor, slope)
    return _Figure("worst_distance", _labelled("worst distance", unit), factor)


def _labelled(key: str, unit: str) -> str:
    return key.replace("_", " ") + (f" ({unit})" if unit else "")
