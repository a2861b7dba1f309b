"""The HTML report. It leads with the decision, and ends with how the plan was found."""

from html import escape

import numpy as np

from ..._core.errors import some
from ..._core.geometry.units import rough, shown_unit
from ..._core.problem import places_of, rules_of
from ..._core.results.access import Breakdown, service_before, trips_of
from ..._core.results.cells import column_cells
from ..._core.results.result import Result, kind_of, problem_of, scene_of, unit_of, with_failures, with_service
from ..._core.results.table import Table
from .. import findings, sentences, wording
from ..lists import link_table, position_table, site_table
from ..maps.look import has_cells
from ..maps.svg import MOST_TIPS, map_figure
from .document import document, figures, paragraphs, readable, section, styled
from .svg_charts import line_chart, profile_chart

MOST_SITE_ROWS, MOST_PROFILES, CURVE_POINTS = 2000, 200, 300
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
_EXPLANATIONS = {
    findings.SERVICE: "An arrow leads from the figure with the existing sites alone to the figure with the plan.",
    findings.ORDER: "Each row shows the service once that site and those above it are built. It is compared with the "
    "best plan with as many sites, which may use other ones.",
    findings.FAILURES: "Each row shows what happens if that one site stops working. The worst case comes first.",
}


def _summary(result: Result) -> str:
    lead = paragraphs(*sentences.lead(result), kind="lead") + paragraphs(sentences.explain_status(result))
    return lead + paragraphs(*(f"Warning: {each}" for each in result.warnings), kind="warning")


def _headings(result: Result) -> dict[str, str | None]:
    """Return the headings that speak the reader's language, by the keys of their columns."""
    noun = wording.demand_heading(result.problem)
    is_redundant = noun == "clients" or (result.problem is not None and has_cells(result.problem))
    headings = {"site": wording.site_noun(result), "demand": noun, "load": "load" if result.capacities else noun}
    return {"clients": None if is_redundant else "clients", "existing": None, **headings}


def _sites(result: Result) -> str:
    """List the open sites, with the new ones first."""
    rows, new = [dict(row) for row in site_table(result)], set(sentences.new_sites(result))
    if result.problem is not None:
        places = places_of(result.problem)
        areas = places.sites.columns.get(places.backdrop.named_by)
        for at, (row, position) in enumerate(zip(rows, position_table(result))):
            state = {"status": "new" if row["site"] in new else "stands"} if len(new) < len(rows) else {}
            area = {"area": str(areas[places.sites.index[row["site"]]] or "-")} if areas else {}
            rows[at] = {"site": row["site"], **state, **area, **position, **row}
    rows.sort(key=lambda row: row["site"] not in new)
    remark = f"These are the first {MOST_SITE_ROWS:,} of {len(rows):,} sites; the JSON and GIS outputs have them all."
    table = Table(tuple(rows[:MOST_SITE_ROWS]), (remark,) if len(rows) > MOST_SITE_ROWS else ())
    return readable(table, _headings(result) | {"mast": "height", "relay": None, "links_to": None})


def _findings(result: Result) -> str:
    titles = {findings.SERVICE: "Who gains" if result.service_before else "Service"}
    titles[findings.FAILURES] = f"If a {wording.site_noun(result)} fails"
    parts = []
    for name, table in findings.further_tables(with_failures(result, findings.MOST_REPORTED_PAIRS)).items():
        hidden = {"objective": None, "best": None} if name == findings.ORDER and not kind_of(result).repels else {}
        words = _EXPLANATIONS.get(name, "") if name != findings.SERVICE or result.service_before else ""
        explanation = paragraphs(words.replace("site", wording.site_noun(result)), kind="aside")
        parts.append(section(titles.get(name, name), explanation, readable(table, _headings(result) | hidden)))
    return "".join(parts)


def _links(result: Result) -> tuple[str, str]:
    """Return a table of the links, and a hidden panel for each link, which the page shows when it is selected."""
    if not result.links or len(result.sites) > MOST_TIPS:
        return "", ""
    problem, table, cards = problem_of(result), link_table(result), []
    radio, index, rows = rules_of(problem).radio, places_of(problem).sites.index, table.rows[: len(result.links)]
    for rank, row in enumerate(sorted(rows, key=lambda row: row.get("clearance", np.inf))):
        tail, head, chart = index[row["from"]], index[row["to"]], ""
        if radio is not None and rank < MOST_PROFILES:
            from ..profiles import profile

            chart = profile_chart(profile(problem, radio, tail, head))
        lines = {key: column_cells([row[key]])[0] for key in ("length", "bearing", "clearance") if key in row}
        cards.append(f'<div data-card="{head}" hidden>{figures(lines)}{chart}</div>')
    return section("Links", readable(table), paragraphs(_ON_LINKS if radio else "", kind="aside")), "".join(cards)


def _demand_by_distance(result: Result) -> str:
    """Return a chart of the share of the demand that lies within each distance of its site."""
    problem, services = problem_of(result), {"this plan": scene_of(result).service}
    if result.change and result.change.added:
        services["existing sites alone"] = service_before(problem)
    (unit, factor), series = shown_unit(unit_of(result)), {}
    weights = problem.demands if problem.demands.any() else np.ones(len(problem.demands))
    for name, service in services.items():
        trips = trips_of(problem, service) if name == "this plan" else service.distance
        order = trips.argsort()[: np.isfinite(trips).sum()]
        curve = np.column_stack([factor * trips[order], 100 * weights[order].cumsum() / weights.sum()])
        kept = np.unique(np.linspace(0, len(curve) - 1, min(len(curve), CURVE_POINTS)).astype(int))
        series[name] = [(0.0, 0.0), *curve[kept].round(9).tolist()]
    label = f"distance to the {wording.site_noun(result)}" + (f" ({unit})" if unit else "")
    chart = line_chart(series, label, "% within that distance", steps=True)
    return section("Demand by distance", chart)


def _uncovered(result: Result) -> str:
    if not result.coverage or kind_of(result).repels or has_cells(problem_of(result)):
        return ""
    return section("Uncovered clients", paragraphs(some(result.coverage.uncovered, 300)))


def _method(result: Result) -> str:
    rules = f"{result.name}: {wording.rules(result.settings, result.problem)}"
    words = (
        f"The objective is {kind_of(result).meaning}. No plan can beat the bound, and the gap is how far off that is."
    )
    return paragraphs(rules, kind="rules") + figures(wording.facts(result, rough)) + paragraphs(words, kind="aside")


def _history(result: Result) -> str:
    series = {
        name: [(moment.seconds, value) for moment in result.history if (value := getattr(moment, key))]
        for name, key in (("best plan", "objective"), ("bound", "bound"))
    }
    chart = line_chart(series, "seconds", "objective", steps=True)
    return chart and paragraphs("Where the best plan and the bound meet, the plan is optimal.", kind="aside") + chart


def fragment(result: Result) -> str:
    """Return the HTML that a notebook displays for a result."""
    drawing = map_figure(result) if result.problem is not None and result.sites else ""
    heading = f"<h1>{escape(sentences.decision(result))}</h1>"
    return styled(heading + _summary(result) + drawing + _sites(result) + _method(result))


def _with_people_nearby(result: Result) -> Result:
    """Where near is bad, count the demand within three round distances, unless the user has named some."""
    if not result.neighbours or any(row.within for row in result.service) or len(result.service) > 1:
        return result
    distances, (_, factor) = scene_of(result).distance, shown_unit(unit_of(result))
    if not len(distances := factor * distances[(distances > 0) & (distances < np.inf)]):
        return result
    limits = np.outer(10.0 ** (np.floor(np.log10(distances.min())) + np.arange(3)), [1, 2, 5]).ravel()
    return with_service(result, Breakdown((limits[limits >= distances.min()][:3] / factor).tolist(), None))


def page(result: Result, title: str) -> str:
    result = _with_people_nearby(result)
    links, cards = _links(result)
    chosen = f'<div id="chosen" aria-live="polite"><p></p>{cards}</div><div id="tip" hidden></div>'
    parts = [_summary(result), section("Map", _CONTROLS, map_figure(result), chosen)]
    if result.sites:
        parts.append(section(f"The {wording.site_noun(result)}s", figures(wording.outcome(result)), _sites(result)))
        parts += [_findings(result), links, _demand_by_distance(result), _uncovered(result)]
    parts.append(section("How the plan was found", _method(result), _history(result)))
    notes = paragraphs(*problem_of(result).notes, "" if result.unit else _NO_UNIT, kind="aside")
    return document(
        title or sentences.decision(result), "".join(parts) + section("How the input was read", notes), "map.js"
    )
