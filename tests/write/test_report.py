"""The report and the map: their words, their drawings, and the page in a browser."""

import dataclasses
import itertools
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely
from playwright.sync_api import sync_playwright

import mpif
from mpif._write import sentences, wording
from mpif._write.maps.chart import chart_of, scale_bar
from mpif._write.pages import svg_charts
from mpif._write.sweeps import curve_of
from oracle import line, scattered

HOSTILE = "</title><img src=x onerror=alert(1)>$\\frac$"
PLACES = f"name,lat,lon,demand\n=1+1,50,8,1\n{HOSTILE},50,8.01,1\n007,50,8.02,1\nfar,50.2,8.03,2\n"
BOXES = """() => [...document.querySelectorAll('.labels text')]
    .filter((text) => text.getAttribute('visibility') != 'hidden')
    .map((text) => text.getBoundingClientRect().toJSON())"""


def test_the_lead_says_what_the_plan_does():
    result = mpif.solve(line(4, p=3, r=10, demands=[1, 1, 1, 2], costs=[9, 5, 7, 1], alpha=0))
    assert sentences.lead(result) == [
        "Build 2 sites, in addition to the 1 that stands already, at a cost of 12: 1, 2.",
        "The distance to a site is 4 on average, and 10 at worst.",
        "No site is more than 2 hops from the root. If 1 fails, other sites are cut off.",
    ]


def test_amounts_are_rounded_and_say_what_they_count(write):
    path = write("x,y,population\n0,0,240.2981942\n9000,0,770.7942558\n")
    cover = mpif.read(path, unit="m", problem="cover", cover_radius=5, p=1, closed=[2])
    assert sentences.lead(mpif.solve(cover))[1].startswith("240 of 1,011 people are covered, which is 23.8%.")
    assert "2 of 5 units of demand" in sentences.lead(mpif.solve(cover.replace(demands=[2, 3])))[1]
    landfill = mpif.read(path, sites=write("x,y\n0,1200\n", "sites.csv"), crs=32632, problem="obnoxious", p=1)
    assert sentences.lead(mpif.solve(landfill, within="2km"))[1] == (
        "The nearest home is 1,200 m from a site, and the mean distance is 7,207 m. "
        "240 people are within 2,000 m of a site."
    )


@pytest.mark.parametrize(
    ("rules", "bound", "words"),
    [
        ({"p": 2, "demands": 1000}, 39_999, "have a mean distance below 6.66"),
        ({"p": 2, "problem": "center"}, 9.999, "have a worst distance below 9.99"),
        ({"p": 2, "problem": "dispersion"}, 50.01, "have a spacing above 50.1"),
        ({"p": 1, "problem": "obnoxious"}, 150.1, "have a mean distance above 25.1"),
        (
            {"p": 1, "problem": "cover", "cover_radius": 10, "demands": 200},
            447.9,
            "cover more than 753 units of demand",
        ),
        ({"p": 1, "problem": "obnoxious", "cover_radius": 10}, 4.5, "have fewer than 1.5 clients within the radius"),
        ({"problem": "set-cover", "cover_radius": 1, "open": [0]}, 4.2, "do with fewer than 4 new sites"),
        ({"problem": "set-cover", "cover_radius": 1, "costs": 100}, 599.9, "cost less than 599 in all"),
        ({"p": 2, "costs": 5}, 45, "be more than 10% better"),
    ],
)
def test_the_bound_is_told_in_the_readers_terms_and_rounded_so_that_it_stays_true(rules, bound, words):
    result = dataclasses.replace(mpif.solve(line(6, **rules)), status="feasible", bound=bound, gap=0.1)
    assert sentences.explain_status(result).endswith(f"No plan can {words}.")


@pytest.mark.parametrize(("crs", "words"), [("EPSG:32632", "1,000 m"), ("EPSG:2263", "1,000 ft"), ("none", "1,000")])
def test_distances_are_in_the_unit_of_the_data(crs, words):
    result = mpif.solve(mpif.Problem.from_points([(900_000, 200_000), (901_000, 200_000)], crs=crs, p=1))
    assert wording.outcome(result)["distance"].endswith(f"worst {words}")


def test_a_few_metres_are_not_shown_in_kilometres():
    result = mpif.solve(mpif.Problem.from_matrix([[0.00524], [0.5]], unit="km", demands=[1e9, 1]))
    assert wording.outcome(result)["distance"] == "mean 5.24 m, worst 0.5 km"


def test_the_scale_bar_is_true_on_the_ground_in_a_projection_that_is_not():
    chart = chart_of(mpif.Problem.from_points([(0, 8_399_738), (9000, 8_399_738)], crs="EPSG:3857"))  # at 60° N
    assert scale_bar(chart, 5000) == (pytest.approx(4000, rel=0.01), "2 km")


@pytest.mark.parametrize(
    ("low", "high"), [(14107.1, 16843.9), (0, 0.0123), (5, 5), (0, 0), (-3, 1e6), (1e9 + 1, 1e9 + 7)]
)
def test_ticks_are_round_and_enclose_the_data(low, high):
    ticks = svg_charts.round_ticks(low, high)
    step = ticks[1] - ticks[0]
    assert ticks[0] <= low <= high <= ticks[-1] and 3 <= len(ticks) <= 9
    assert f"{step:.3e}"[:5] in ("1.000", "2.000", "5.000") and np.allclose(
        np.rint(np.array(ticks) / step) * step, ticks
    )


@pytest.mark.parametrize("root", [0, "any"])
def test_a_survivable_plan_is_drawn_with_links_enough_to_survive(root):
    result = mpif.solve(scattered(80, p=25, r=25, root=root, survivable=True), "search", iterations=30)
    links = result.to_geodataframe("link")
    graph = nx.Graph(zip(links["from"], links["to"]))
    assert len(graph) == 25 and len(links) < 50 and set(nx.articulation_points(graph)) <= {str(root)}
    assert result._repr_html_().count('class="backup"') == len(links) - 24


def test_labels_in_an_image_do_not_collide():
    axes = mpif.plot(mpif.solve(mpif.read("example:wildfire", p=50, r="none"), "search", iterations=5))
    axes.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 25 and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.slow
def test_a_report_on_100_000_clients_stays_under_5_mb(tmp_path):
    rng, names = (
        np.random.default_rng(0),
        [f"A client with a name as long as an address, number {at}" for at in range(10**5)],
    )
    clients, sites = (rng.uniform([-115.59, 44.01], [-115.37, 44.15], (count, 2)) for count in (10**5, 250))
    rules = {"problem": "cover", "cover_radius": "400m", "r": "9km", "p": 210, "mast_height": 200, "frequency": 900}
    problem = mpif.Problem.from_points(
        clients, sites, client_ids=names, geographic=True, terrain="example:valley", **rules
    )
    mpif.save(mpif.solve(problem, "search", time_limit=600, target=1e9), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 5e6


@pytest.mark.parametrize(
    ("rules", "label", "plan", "bound"),
    [
        ({}, "mean distance (km)", 40 / 6, 39 / 6),
        ({"problem": "center"}, "worst distance (km)", 10, 9),
        ({"problem": "cover", "cover_radius": 1}, "demand covered (%)", 100 / 3, 50),
        ({"problem": "set-cover", "cover_radius": 10, "r": 99, "root": 1}, "number of sites", 2, 1),
    ],
)
def test_a_sweeps_bound_is_drawn_in_the_unit_of_its_curve(rules, label, plan, bound):
    table = mpif.sweep(line(6, unit="km", p=2, **rules), p=[2], executor=ThreadPoolExecutor(1))
    unproved = table.rows[0] | {"status": "feasible", "bound": table.rows[0]["objective"] - 1}
    curve = curve_of(dataclasses.replace(table, rows=(unproved,)))
    assert curve[:4] == ("number of sites", label, [(2, pytest.approx(plan))], [(2, pytest.approx(bound))])


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's report. It must ask for nothing, and raise nothing."""
    events, path = [], tmp_path / "report.html"

    def show(result, width=1100, title=None):
        mpif.save(result, path, title=title)
        page = browser.new_page(viewport={"width": width, "height": 1400}, offline=True)
        for event in ("request", "dialog", "pageerror", "console"):
            page.on(event, lambda happening: events.append(getattr(happening, "url", happening)))
        page.goto(path.as_uri())
        return page

    yield show
    assert [event for event in events if not str(event).startswith("data:")] == [path.as_uri()]


def centre(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def overlapping(boxes):
    def gap(one, other):
        return max(one["left"] - other["right"], one["top"] - other["bottom"])

    return [pair for pair in itertools.combinations(boxes, 2) if max(gap(*pair), gap(*pair[::-1])) <= -2]


def width(page):
    return page.evaluate("document.querySelector('.map').viewBox.baseVal.width")


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
def test_names_stay_text_and_the_map_zooms(show, write):
    page = show(mpif.solve(mpif.read(write(PLACES), problem="cover", cover_radius="500m", r="1km", p=3)))
    page.mouse.move(*centre(page, ".map .relay"))
    assert page.inner_text("#tip").startswith(f"{HOSTILE}\nrelay")
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => document.querySelector('.map').viewBox.baseVal.width === 800")
    page.click("text=Reset")
    marks = {kind: page.locator(f".map {kind}").count() for kind in (".root", ".open", ".link", ".uncovered", "circle")}
    assert (width(page), marks) == (1000, {".root": 1, ".open": 1, ".link": 2, ".uncovered": 1, "circle": 3})
    assert (page.locator("img").count(), page.locator(".chart").count()) == (0, 2)
    assert "proved optimal" in page.inner_text("body") and HOSTILE in page.inner_text("select")


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
def test_choosing_a_site_lights_its_clients_and_its_path_by_mouse_and_by_keyboard(show):
    page = show(mpif.solve(line(7, p=4, r=10)))
    page.mouse.click(*centre(page, '.map [data-site="3"]'))
    assert [page.locator(f".map .lit.{kind}").count() for kind in ("client", "link", "relay", "root")] == [4, 3, 2, 1]
    page.focus("select")
    page.keyboard.press("Tab")
    for key in ("Escape", "+", "ArrowRight"):
        page.keyboard.press(key)
    assert (page.locator(".lit").count(), width(page)) == (0, 800)
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#chosen").startswith("0\nroot") and page.locator(".map .lit.link").count() == 0


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize("screen", [1100, 375])
def test_a_terrain_report_on_a_desk_on_a_phone_and_in_print(show, screen):
    rules = {"problem": "cover", "cover_radius": 3, "p": 12, "r": 6, "root": "any", "mast_height": 40, "frequency": 900}
    page = show(
        mpif.solve(mpif.read("example:valley", terrain="example:valley", **rules), "search", iterations=50), screen
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= screen and page.locator(".map image").count() == 1
    page.wait_for_function("() => document.querySelector('.scale').getAttribute('transform').includes('scale')")
    boxes = page.evaluate(BOXES)
    assert len(boxes) >= 4 and all(12 < box["height"] < 22 for box in boxes)
    assert not overlapping(boxes)
    assert re.fullmatch(r"[25] km", page.text_content(".scale"))
    page.select_option("select", index=13)
    assert "clearance" in page.inner_text("#chosen") and page.locator(".profile:visible").count() == 1
    page.emulate_media(media="print")
    assert not page.is_visible(".controls") and page.is_visible(".map")


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize("screen", [1100, 375])
def test_burundi_with_areas_is_small_and_nothing_overlaps(show, screen, data, tmp_path):
    rng = np.random.default_rng(0)
    sites = geopandas.GeoDataFrame(geometry=shapely.points(rng.uniform([29.3, -4.3], [30.7, -2.5], (40, 2))), crs=4326)
    halves = [shapely.box(28, -5, 30, -2), shapely.box(30, -5, 31, -2)]
    areas = geopandas.GeoDataFrame({"province": [HOSTILE, "East"]}, geometry=halves, crs=4326)
    problem = mpif.read(data / "population" / "burundi_worldpop.tif", sites=sites, areas=areas, p=12, open=[1, 2, 3])
    page = show(mpif.solve(problem, within="20km", group_by="province", build_order=True), screen, HOSTILE)
    assert (tmp_path / "report.html").stat().st_size < 1e6 and page.locator("img").count() == 0
    assert page.inner_text("h1") == page.title() == HOSTILE and page.inner_text(".lead").startswith("Build 9 sites")
    page.wait_for_function("() => document.querySelector('.scale').getAttribute('transform').includes('scale')")
    assert page.evaluate("document.documentElement.scrollWidth") <= screen and not overlapping(page.evaluate(BOXES))
    assert page.locator("h2").all_inner_texts()[2:5] == ["Who gains", "Build order", "If a site fails"]
    assert page.locator(".map .assignment:visible").count() == 0
    page.select_option("select", index=1)
    assert page.locator(".map .assignment:visible").count() == 1


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
def test_a_sweeps_page_on_a_phone(show):
    problem = mpif.read("example:wildfire", r="none", problem="cover", cover_radius=3)
    page = show(mpif.sweep(problem, cover_radius=["2km", "4km"], within="1km", executor=1), 375)
    assert page.inner_text("h1") == "How the demand covered changes with the cover radius"
    assert page.inner_text(".lead").startswith("As the cover radius goes from 2 km to 4 km, the demand covered goes")
    assert {"cover radius (km)", "demand covered (%)"} <= set(page.locator(".chart text").all_text_contents())
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
