"""The HTML report: one file that works offline."""

from html import escape
from pathlib import Path

import numpy as np

from ..._core.check import service_of
from ..._core.errors import some
from ..._core.geometry.units import shown_unit
from ..._core.problem import places_of, rules_of
from ..._core.results.access import Breakdown, existing_sites, trips_of
from ..._core.results.cells import column_cells
from ..._core.results.result import Result, kind_of, problem_of, scene_of, unit_of, with_service
from ..._core.results.table import Table
from .. import wording
from ..lists import further_tables, link_table, position_table, site_table
from ..maps.svg import MOST_TIPS, map_figure
from ..sweeps import curve_of, in_reading_order, is_sweep
from .svg_charts import line_chart, profile_chart

MOST_SITE_ROWS, MOST_PROFILES, CURVE_POINTS = 2000, 200, 300
_HERE = Path(__file__).parent
_CONTROLS = (
    '<div class="controls" hidden><button data-zoom="0.6" aria-label="Zoom in">+</button>'
    '<button data-zoom="1.667" aria-label="Zoom out">−</button><button data-zoom="0">Reset</button>'
    '<select aria-label="Choose a site or a link"><option value="">Choose a site or a link</option></select>'
    "<span>Or click one. Scroll to zoom and drag to move; on the map, + − and the arrow keys do the same.</span></div>"
)
_ON_LINKS = (
    "Bearings are in degrees. The clearance is the height of the line of sight above the ground where the least of the "
    "Fresnel zone is clear. With no frequency, it is the least height over the middle 80% of the link."
)
_NO_UNIT = "The input does not say what its distances are measured in. To show their unit, give --unit."
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def _styled(body: str) -> str:
    return f'<style>{(_HERE / "report.css").read_text()}</style><div class="mpif">{body}</div>'


def _document(title: str, body: str, script: str = "") -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{escape(title)}</title></head>\n'
        f"<body>{_styled(body)}\n<script>{script}</script></body></html>\n"
    )


def _paragraphs(*texts: str) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)


def _figures(lines: dict[str, str]) -> str:
    return (
        "<dl>" + "".join(f"<div><dt>{name}</dt><dd>{escape(text)}</dd></div>" for name, text in lines.items()) + "</dl>"
    )


def _summary(result: Result) -> str:
    lead = (
        f'<p class="lead">{escape(wording.lead(result))}</p>{_figures(wording.outcome(result))}' if result.sites else ""
    )
    words = _paragraphs(wording.explain_status(result), *result.warnings)
    rules = wording.rules(result.settings, result.problem)
    return f'<h1>{escape(result.name)}</h1><p class="rules">{escape(rules)}</p>{lead}{words}'


def _proof(result: Result) -> str:
    return _figures(wording.facts(result)) + _paragraphs(wording.explain_objective(result))


def _links(result: Result) -> tuple[str, str]:
    """Return a table of the links, and a hidden panel for each link, which the page shows when it is selected."""
    if not result.links or len(result.sites) > MOST_TIPS:
        return "", ""
    problem, table, cards = problem_of(result), link_table(result), []
    radio, index, rows = rules_of(problem).radio, places_of(problem).sites.index, table.rows[: len(result.links)]
    for rank, row in enumerate(sorted(rows, key=lambda row: row.get("clearance", np.inf))):
        tail, head, chart = index[row["from"]], index[row["to"]], ""
        if radio is not None and rank < MOST_PROFILES:
            from ..maps.relief import profile

            chart = profile_chart(profile(problem, radio, tail, head))
        figures = {key: column_cells([row[key]])[0] for key in ("length", "bearing", "clearance") if key in row}
        cards.append(f'<div data-card="{head}" hidden>{_figures(figures)}{chart}</div>')
    return "<h2>Links</h2>" + table._repr_html_() + _paragraphs(_ON_LINKS if radio else ""), "".join(cards)


def _masts(result: Result) -> str:
    if problem_of(result).terrain is None:
        return ""
    rows = position_table(result).rows[:MOST_SITE_ROWS]
    degrees = ({key: f"{row[key]:.6f}" for key in ("lat", "lon") if key in row} for row in rows)
    return "<h2>Masts</h2>" + Table(tuple({**row, **own} for row, own in zip(rows, degrees)))._repr_html_()


def _demand_by_distance(result: Result) -> str:
    """Return a chart of the share of the demand that lies within each distance of its site."""
    problem, services = problem_of(result), {"this plan": scene_of(result).service}
    if result.change and result.change.added:
        services["existing sites alone"] = service_of(problem, existing_sites(problem), None)
    (unit, factor), series = shown_unit(unit_of(result)), {}
    weights = problem.demands if problem.demands.any() else np.ones(len(problem.demands))
    for name, service in services.items():
        trips = trips_of(problem, service) if name == "this plan" else service.distance
        order = trips.argsort()[: np.isfinite(trips).sum()]
        curve = np.column_stack([factor * trips[order], 100 * weights[order].cumsum() / weights.sum()])
        kept = np.unique(np.linspace(0, len(curve) - 1, min(len(curve), CURVE_POINTS)).astype(int))
        series[name] = [(0.0, 0.0), *curve[kept].round(9).tolist()]
    chart = line_chart(series, "distance to the site" + (f", in {unit}" if unit else ""), steps=True)
    return "<h2>Demand by distance</h2>" + _paragraphs("The percentage of the demand within each distance.") + chart


def _sites_in_html(result: Result) -> str:
    rows = site_table(result).rows
    remark = f"These are the first {MOST_SITE_ROWS:,} of {len(rows):,} sites; the JSON and GIS outputs have them all."
    return Table(rows[:MOST_SITE_ROWS])._repr_html_() + _paragraphs(remark if len(rows) > MOST_SITE_ROWS else "")


def fragment(result: Result) -> str:
    """Return the HTML that a notebook displays for a result."""
    drawing = map_figure(result) if result.problem is not None and result.sites else ""
    return _styled(_summary(result) + drawing + _sites_in_html(result) + _proof(result))


def _with_people_nearby(result: Result) -> Result:
    """Where near is bad, count the demand within three round distances, unless the user has named some."""
    if not result.neighbours or any(row.within for row in result.service) or len(result.service) > 1:
        return result
    distances, (_, factor) = scene_of(result).distance, shown_unit(unit_of(result))
    if not len(distances := factor * distances[(distances > 0) & (distances < np.inf)]):
        return result
    limits = np.outer(10.0 ** (np.floor(np.log10(distances.min())) + np.arange(3)), [1, 2, 5]).ravel()
    return with_service(result, Breakdown((limits[limits >= distances.min()][:3] / factor).tolist(), None))


def page(result: Result) -> str:
    result = _with_people_nearby(result)
    links, cards = _links(result)
    chosen = f'<div id="chosen" aria-live="polite"><p></p>{cards}</div><div id="tip" hidden></div>'
    parts = [_summary(result), "<h2>Map</h2>", _CONTROLS, map_figure(result), chosen]
    if result.sites:
        parts += ["<h2>Open sites</h2>", _sites_in_html(result), _masts(result), links, _demand_by_distance(result)]
    parts += [f"<h2>{title}</h2>{table._repr_html_()}" for title, table in further_tables(result).items()]
    if result.coverage and result.coverage.uncovered and not kind_of(result).repels:
        parts += ["<h2>Uncovered clients</h2>", _paragraphs(some(result.coverage.uncovered, 300))]
    series = {
        name: [(moment.seconds, value) for moment in result.history if (value := getattr(moment, key))]
        for name, key in (("best plan", "objective"), ("bound", "bound"))
    }
    parts += ["<h2>How good it is</h2>", _proof(result)]
    if chart := line_chart(series, "seconds", steps=True):
        parts += [_paragraphs("Where the best plan and the bound meet, the plan is optimal."), chart]
    if notes := [*problem_of(result).notes, *[_NO_UNIT] * (not result.unit)]:
        parts += ["<h2>How the input was read</h2>", _paragraphs(*notes)]
    return _document(wording.headline(result), "".join(parts), (_HERE / "report.js").read_text())


def table_page(table: Table) -> str:
    chart = ""
    if is_sweep(table):
        curve, table = curve_of(table), in_reading_order(table)
        chart = line_chart({curve.y_label: curve.plans}, curve.x_label, steps=False)
    shown = {name: each for name, each in table.details.items() if name != "convergence"}  # that one is only plotted
    details = "".join(f"<h2>{escape(name)}</h2>{each._repr_html_()}" for name, each in shown.items())
    return _document("mpif", chart + table._repr_html_() + details)
