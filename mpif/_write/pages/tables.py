"""The page of a table: a sweep, several plans side by side, or a comparison of methods."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..._core.errors import some
from ..._core.geometry.units import rough
from ..._core.results.result import kind_of
from ..._core.results.table import Table
from .. import wording
from ..sentences import new_sites
from ..side_by_side import in_brief
from ..sweeps import Curve, curve_of, in_reading_order, is_sweep
from .document import document, paragraphs, readable, section
from .svg_charts import line_chart

MOST_LISTED_SITES = 100
_ON_PLANS = "A plan is feasible if it keeps all the rules. The objective is {}."


def table_page(table: Table, title: str) -> str:
    if is_sweep(table) and table.results:
        return _sweep_page(table, title)
    if "only_here" in table.columns:
        return _plans_page(table, title)
    shown = {name: each for name, each in table.details.items() if name != "convergence"}  # that one is only plotted
    details = "".join(section(name.capitalize(), each._repr_html_()) for name, each in shown.items())
    return document(title or "Results", table._repr_html_() + details)


def _sites_of(table: Table, heading: str, column: str, plans: Iterable[Sequence[str]]) -> str:
    first = table.columns[0]
    rows = tuple(
        {first: row[first], column: some(sites, MOST_LISTED_SITES)} for row, sites in zip(table, plans) if sites
    )
    listed = readable(Table(rows), {first: heading})
    return section(f"The {column} of each plan", listed and f'<div class="lists">{listed}</div>')


def _plans_page(table: Table, title: str) -> str:
    meanings = {kind_of(result).meaning for result in table.results}
    body = readable(in_brief(table), {"open": "sites"}) + paragraphs(*map(_ON_PLANS.format, meanings), kind="aside")
    body += section("By group", readable(table.details.get("service", Table(()))))
    body += _sites_of(table, "plan", "sites", (row["sites"] for row in table))
    return document(title or f"{len(table.rows)} plans side by side", body)


def _sweep_page(table: Table, title: str) -> str:
    curve, varied, first = curve_of(table), table.columns[0], table.results[0]
    x_name, y_name = (label.partition(" (")[0] for label in (curve.x_label, curve.y_label))
    series = {"best plan found" if curve.bounds else "": curve.plans, "limit that no plan can pass": curve.bounds}
    headings = dict.fromkeys(("objective", "change", "bound", "seconds", "sites", "dropped"))
    headings |= {varied: x_name, "open": None if varied == "p" else "sites"}
    headings |= {"objective": curve.y_label} if y_name in ("cost", "spacing", "objective") else {}
    rules = wording.rules({key: value for key, value in first.settings.items() if key != varied}, first.problem)
    body = [
        paragraphs(_trend(curve), kind="lead"),
        paragraphs(_proved(table)),
        line_chart(series, curve.x_label, curve.y_label, steps=False, counts=curve.counts),
        section("The plans", readable(replace(in_reading_order(table), notes=()), headings), paragraphs(*table.notes)),
        _sites_of(table, x_name, "new sites", map(new_sites, table.results)),
        section("The rules", paragraphs(f"{first.name}: {rules}")),
    ]
    return document(title or f"How the {y_name} changes with the {x_name}", "".join(body))


def _trend(curve: Curve) -> str:
    def span(label: str, start: float, end: float) -> str:
        name, _, unit = label.removesuffix(")").partition(" (")
        unit = f" {unit}" if unit not in ("", "%") else unit
        return f"the {name} goes from {rough(start)}{unit} to {rough(end)}{unit}"

    if len(curve.plans) < 2:
        return ""
    (x_start, y_start), (x_end, y_end) = min(curve.plans), max(curve.plans)
    return f"As {span(curve.x_label, x_start, x_end)}, {span(curve.y_label, y_start, y_end)}."


def _proved(table: Table) -> str:
    statuses = [result.status for result in table.results if result.sites]
    if unproved := statuses.count("feasible"):
        return f"For {unproved} of the {len(statuses)} plans, a better one may exist, and more time may find it."
    return (
        "Each plan is proved optimal: no plan that keeps the same rules is better." if statuses else "There is no plan."
    )
