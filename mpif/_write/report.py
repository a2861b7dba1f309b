"""The HTML report: one file that works offline."""

from html import escape
from pathlib import Path

from .._core.errors import some
from .._core.result import Result, site_facts
from .._core.table import Table
from . import wording
from .svg import line_chart, map_figure

MOST_SITE_ROWS = 2000
_HERE = Path(__file__).parent
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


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


def _summary(result: Result) -> str:
    figures = "".join(
        f"<div><dt>{name}</dt><dd>{escape(text)}</dd></div>" for name, text in wording.facts(result).items()
    )
    words = _paragraphs(wording.explain_status(result), wording.explain_objective(result), *result.warnings)
    rules = escape(wording.rules(result.settings))
    return f'<h1>{escape(result.name)}</h1><p class="rules">{rules}</p><dl>{figures}</dl>{words}'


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
    """For a notebook."""
    drawing = map_figure(result) if result.problem is not None and result.sites else ""
    return _styled(_summary(result) + drawing + _sites_in_html(result))


def page(result: Result) -> str:
    controls = (
        '<p class="controls"><button data-zoom="0.6" aria-label="Zoom in">+</button>'
        '<button data-zoom="1.667" aria-label="Zoom out">−</button><button data-zoom="0">Reset</button>'
        "Scroll to zoom, drag to move, and point at a place for its figures.</p>"
    )
    parts = [_summary(result), "<h2>Map</h2>", controls, map_figure(result), '<div id="tip" hidden></div>']
    if result.sites:
        parts += ["<h2>Open sites</h2>", _sites_in_html(result)]
    if result.coverage and result.coverage.uncovered:
        parts += ["<h2>Uncovered clients</h2>", _paragraphs(some(result.coverage.uncovered, 300))]
    series = {
        name: [(moment.seconds, value) for moment in result.history if (value := getattr(moment, key))]
        for name, key in (("best plan", "objective"), ("bound", "bound"))
    }
    if chart := line_chart(series, "seconds", steps=True):
        parts += [
            "<h2>Convergence</h2>",
            _paragraphs("Where the best plan and the bound meet, the plan is optimal."),
            chart,
        ]
    if result.problem is not None and result.problem.notes:
        parts += ["<h2>How the input was read</h2>", _paragraphs(*result.problem.notes)]
    return _document(wording.headline(result), "".join(parts), (_HERE / "report.js").read_text())


def table_page(table: Table) -> str:
    chart = ""
    if "change" in table.columns:  # a sweep
        varied = table.columns[0]
        points = [(row[varied], row["objective"]) for row in table.rows if row["objective"] is not None]
        chart = line_chart({"objective": points}, varied, steps=False)
    details = "".join(f"<h2>{escape(name)}</h2>{each._repr_html_()}" for name, each in table.details.items())
    return _document("mpif", chart + table._repr_html_() + details)
