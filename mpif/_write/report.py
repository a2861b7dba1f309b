"""The HTML report: one file that works offline."""

from html import escape
from pathlib import Path

import numpy as np

from .._core.errors import some
from .._core.problem import places_of, rules_of
from .._core.result import Result, problem_of, site_facts
from .._core.table import Table
from . import wording
from .svg import MOST_TIPS, map_figure
from .svg_charts import line_chart, profile_chart

MOST_SITE_ROWS, MOST_PROFILES = 2000, 200
_HERE = Path(__file__).parent
_CONTROLS = (
    '<div class="controls" hidden><button data-zoom="0.6" aria-label="Zoom in">+</button>'
    '<button data-zoom="1.667" aria-label="Zoom out">−</button><button data-zoom="0">Reset</button>'
    '<select aria-label="Choose a site or a link"><option value="">Choose a site or a link</option></select>'
    "<span>Or click one. Scroll to zoom and drag to move; on the map, + − and the arrow keys do the same.</span></div>"
)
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
    return f'<h1>{escape(result.name)}</h1><p class="rules">{escape(wording.rules(result.settings))}</p>{lead}{words}'


def _proof(result: Result) -> str:
    return _figures(wording.facts(result)) + _paragraphs(wording.explain_objective(result))


def _links(result: Result) -> tuple[str, str]:
    """Return a table of the links, and a hidden panel for each link, which the page shows when it is selected."""
    problem, radio = problem_of(result), rules_of(problem_of(result)).radio
    places, links = places_of(problem), result.links if len(result.sites) <= MOST_TIPS else ()
    if not links or places.links is None:
        return "", ""
    ends = np.array([[places.sites.index[name] for name in link] for link in links])
    lengths = np.maximum(places.links.at(*ends.T), places.links.at(*ends.T[::-1]))
    rows = [
        {"from": tail, "to": head, "length": wording.rough(length) + wording.unit_name(places.links.unit_km)}
        for (tail, head), length in zip(links, lengths)
    ]
    charts = [""] * len(rows)
    if radio is not None:
        from .relief import clearances, profile

        clearance = clearances(problem, radio, ends)
        for at in clearance.argsort().tolist():
            rows[at]["clearance"] = f"{max(clearance[at], 0):,.1f} m" if clearance[at] < 1e9 else "no ground between"
        for at in clearance.argsort()[:MOST_PROFILES].tolist():  # the links with the least clearance
            charts[at] = profile_chart(profile(problem, radio, *ends[at]))
    cards = (
        f'<div data-card="{child}" hidden>{_figures({key: row[key] for key in list(row)[2:]})}{chart}</div>'
        for child, row, chart in zip(ends[:, 1], rows, charts)
    )
    return "<h2>Links</h2>" + Table(tuple(rows))._repr_html_(), "".join(cards)


def site_table(result: Result) -> Table:
    parents = {child: parent for parent, child in result.links}
    relays, rows = set(result.relays), []
    for site, facts in site_facts(result).items():
        rows.append(facts | {"links_to": parents.get(site), "relay": site in relays if result.links else None})
    return Table(tuple(rows))


def _sites_in_html(result: Result) -> str:
    rows = site_table(result).rows
    remark = f"These are the first {MOST_SITE_ROWS:,} of {len(rows):,} sites; the JSON and GIS outputs have them all."
    return Table(rows[:MOST_SITE_ROWS])._repr_html_() + _paragraphs(remark if len(rows) > MOST_SITE_ROWS else "")


def fragment(result: Result) -> str:
    """Return the HTML that a notebook displays for a result."""
    drawing = map_figure(result) if result.problem is not None and result.sites else ""
    return _styled(_summary(result) + drawing + _sites_in_html(result) + _proof(result))


def page(result: Result) -> str:
    links, cards = _links(result)
    chosen = f'<div id="chosen" aria-live="polite"><p></p>{cards}</div><div id="tip" hidden></div>'
    parts = [_summary(result), "<h2>Map</h2>", _CONTROLS, map_figure(result), chosen]
    if result.sites:
        parts += ["<h2>Open sites</h2>", _sites_in_html(result), links]
    if result.coverage and result.coverage.uncovered:
        parts += ["<h2>Uncovered clients</h2>", _paragraphs(some(result.coverage.uncovered, 300))]
    series = {
        name: [(moment.seconds, value) for moment in result.history if (value := getattr(moment, key))]
        for name, key in (("best plan", "objective"), ("bound", "bound"))
    }
    parts += ["<h2>How good it is</h2>", _proof(result)]
    if chart := line_chart(series, "seconds", steps=True):
        parts += [_paragraphs("Where the best plan and the bound meet, the plan is optimal."), chart]
    if result.problem is not None and result.problem.notes:
        parts += ["<h2>How the input was read</h2>", _paragraphs(*result.problem.notes)]
    return _document(wording.headline(result), "".join(parts), (_HERE / "report.js").read_text())


def table_page(table: Table) -> str:
    chart = ""
    if "change" in table.columns:  # a sweep
        varied = table.columns[0]
        points = [(row[varied], row["objective"]) for row in table.rows if row["objective"] is not None]
        chart = line_chart({"objective": points}, varied.replace("_", " "), steps=False)
    shown = {name: each for name, each in table.details.items() if name != "convergence"}  # that one is only plotted
    details = "".join(f"<h2>{escape(name)}</h2>{each._repr_html_()}" for name, each in shown.items())
    return _document("mpif", chart + table._repr_html_() + details)
