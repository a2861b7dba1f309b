"""What a sweep's table and chart lead with: the mean distance or the share covered, where the problem has one."""

import dataclasses
from typing import NamedTuple

from .._core.geometry.units import shown_unit
from .._core.problem import places_of, rules_of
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
    varied, problem = next(iter(table.columns), ""), table.results[0].problem if table.results else None
    x_unit, x_factor = shown_unit(getattr(table.rows[0][varied], "unit", None) if table.rows else None)
    x_unit, x_factor = ("%", 100) if varied == "cover_share" else (x_unit, x_factor)
    key, label, factor = "objective", "objective", 1.0
    bounds = {at: row["bound"] for at, row in enumerate(table.rows) if row["bound"] is not None}
    if problem is not None and rules_of(problem).kind.takes_share:
        label = "cost" if problem.costs.any() else "number of sites"
        if not problem.costs.any():  # the objective leaves out the roots
            key, bounds = (
                "open",
                {
                    at: bound + table.rows[at]["open"] - table.rows[at]["objective"]
                    for at, bound in bounds.items()
                    if table.rows[at]["open"]
                },
            )
    elif problem is not None and rules_of(problem).kind.spreads:
        unit, factor = shown_unit(places_of(problem).link_unit)
        label = _labelled("spacing", unit)
    elif problem is not None and (total := problem.demands.sum()):
        rules = rules_of(problem)
        bounds = {} if rules.alpha and rules.prices.any() else bounds
        if rules.kind.covers:
            key, label = "covered_percent", f"demand {'exposed' if rules.kind.repels else 'covered'} (%)"
            bounds = {at: 100 * (1 - bound / total) for at, bound in bounds.items()}
        else:
            key, (unit, factor) = (
                "mean_distance" if rules.kind.sums_clients else "worst_distance",
                shown_unit(places_of(problem).unit),
            )
            label = _labelled(key, unit)
            bounds = {at: bound / (total if rules.kind.sums_clients else 1) for at, bound in bounds.items()}
    xs, is_open = [x_factor * row[varied] for row in table.rows], any(row["status"] == "feasible" for row in table.rows)
    return Curve(
        _labelled(_SETTINGS.get(varied, varied), x_unit),
        label,
        [
            (x, factor * row[key])
            for x, row in zip(xs, table.rows)
            if row["objective"] is not None and row[key] is not None
        ],
        [(xs[at], factor * bound) for at, bound in bounds.items() if is_open],
        [x for x, row in zip(xs, table.rows) if row["objective"] is None],
        varied in _COUNTS,
    )


def _labelled(key: str, unit: str) -> str:
    return key.replace("_", " ") + (f" ({unit})" if unit else "")
