"""The size of each output for Burundi's 48,232 cells, the time to write it, and the time to open the report.

python benchmarks/outputs.py DATA [--file population/burundi_worldpop.tif] [--sites 120] [--repeats 5]

The sites are cells drawn in proportion to their people. A tenth of them stand already, and half as many are added.
Opening the report needs Playwright, and Chromium on the PATH.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas
from playwright.sync_api import sync_playwright

import mpif
from mpif._core.problem import places_of

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("--file", default="population/burundi_worldpop.tif")
parser.add_argument("--sites", type=int, default=120)
parser.add_argument("--repeats", type=int, default=5)
flags = parser.parse_args()


def median_seconds(work, *arguments):
    seconds = []
    for _ in range(flags.repeats):
        began = time.perf_counter()
        work(*arguments)
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def show(browser, path):
    """Load the report in a new tab, and wait until it has been painted."""
    page = browser.new_page(offline=True)
    page.goto(path.as_uri())
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


cells = mpif.read(flags.data / flags.file)
chosen = np.random.default_rng(1).choice(len(cells.demands), flags.sites, False, cells.demands / cells.demands.sum())
sites = pandas.DataFrame(places_of(cells).clients.points[chosen], columns=["lon", "lat"])
standing = range(1, flags.sites // 10 + 1)
problem = mpif.read(flags.data / flags.file, sites=sites, open=standing, p=len(standing) * 3 // 2)
result = mpif.solve(problem, within=[10, 20], build_order=True)
with tempfile.TemporaryDirectory() as folder:
    for name in ("plan.xlsx", "plan.html"):
        seconds = median_seconds(mpif.save, result, path := Path(folder, name))
        print(f"{name}: {len(cells.demands):,} clients, {path.stat().st_size / 1e6:.2f} MB, written in {seconds:.2f} s")
    if program := shutil.which("chromium"):
        with sync_playwright() as playwright:
            quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
            browser = playwright.chromium.launch(executable_path=program, args=quiet)
            print(f"the report opens in {median_seconds(show, browser, path):.2f} s")
