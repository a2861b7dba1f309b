"""Wall time and peak memory of whole commands, which `mpif bench` does not see. For Linux.

python benchmarks/footprint.py DATA [PART...]

`PARTS`, at the end, lists the parts. All of them run unless some are named.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

DATA = Path(sys.argv[1])


def measure(*arguments: object) -> tuple[float, float, str]:
    """Seconds, gigabytes and standard output."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "mpif", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9, output


def solve(title: str, *arguments: object) -> dict:
    seconds, gigabytes, output = measure("solve", *arguments, "--json", "--quiet")
    result = json.loads(output)
    first = next(moment["seconds"] for moment in result["history"] if moment["objective"] is not None)
    figures = f"first plan {first:.2f} s, solve {result['seconds']:.2f} s, process {seconds:.2f} s, {gigabytes:.2f} GB"
    print(f"{title}: {result['status']}, {result['objective']:.10g}, bound {result['bound']}; {figures}", flush=True)
    return result | {"first plan": first, "gigabytes": gigabytes}


def startup() -> None:
    commands = {"--help": ["--help"]}
    commands |= {
        name: ["solve", DATA / "pmed/pmed1.txt", "-r", 80, "--method", name] for name in ("vns", "ils", "search")
    }
    for title, arguments in commands.items():
        print(f"{title}: {np.median([measure(*arguments)[0] for _ in range(5)]):.2f} s, the median of 5", flush=True)


def grid() -> None:
    for path in sorted(DATA.glob("grid/*_m100000_*")):
        for r in (3.4, 5.5):
            solve(f"median, {path.name}, r = {r}", path, "-r", r)
        solve(
            f"cover, {path.name}",
            path,
            "--problem=cover",
            "-r",
            5.5,
            "--cover-radius=4",
            "--alpha=1",
            "--time-limit=60",
        )


def scale() -> None:
    """Random places, one to a unit of area and each a candidate. One in a hundred opens, about 10 from the next."""
    rng, setups = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for count in (10_000, 100_000):
            table = np.column_stack([rng.uniform(0, count**0.5, (count, 2)), rng.integers(1, 100, count)])
            np.savetxt(path := Path(folder, f"{count}.csv"), table, "%.5f", ",", header="x,y,demand", comments="")
            result = solve(f"{count:,} places, 60 s", path, "-p", count // 100, "-r", 12, "--time-limit", 60)
            setups.append(np.array([result["first plan"], result["gigabytes"]]))
    print("growth: time to a first plan {:.1f} times, peak memory {:.1f} times".format(*setups[1] / setups[0]))


def city() -> None:
    for method in ("auto", "search"):
        solve(
            f"Kings, {method}", DATA / "cities/Kings.csv.gz", "-p100", "-r0.8", "--time-limit=120", "--method", method
        )


def tightest() -> None:
    solve(
        "k-median, 3,000 nodes", DATA / "kmedian/kmedian3000.csv", "--round=down", "-p50", "-r700", "--time-limit=120"
    )


def largest() -> None:
    solve("ara238025", DATA / "tsplib/ara238025.tsp.gz", "-p30000", "--round=down", "--time-limit=120")


def population() -> None:
    """A grid of a million inhabited cells of 100 m, with 40 towns. Each cell is a client and a candidate."""
    rng, cells = np.random.default_rng(0), np.indices((1000, 1000)).transpose(1, 2, 0)
    towns = (np.exp(-((cells - centre) ** 2).sum(axis=2) / 800) for centre in rng.uniform(0, 1000, (40, 2)))
    people = rng.integers(1, 5, (1000, 1000)) + 200 * sum(towns)
    header = "ncols 1000\nnrows 1000\nxllcorner 450000\nyllcorner 5000000\ncellsize 100"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "people.asc"), people, "%.1f", header=header, comments="")
        solve("a million cells", path, "--crs=EPSG:32632", "-p50", "--time-limit=30")


def capacities() -> None:
    """10,000 clients and 500 sites, of which 50 open and are 90% full. They are about 14 from the next."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        clients = np.column_stack([rng.uniform(0, 100, (10_000, 2)), rng.integers(1, 100, 10_000)])
        np.savetxt(Path(folder, "clients.csv"), clients, "%.5f", ",", header="x,y,demand", comments="")
        np.savetxt(Path(folder, "sites.csv"), rng.uniform(0, 100, (500, 2)), "%.5f", ",", header="x,y", comments="")
        flags = "--sites", Path(folder, "sites.csv"), "--crs=none", "-p50", "--capacity", clients[:, 2].sum() / 45
        for r in (16, 13):
            solve(f"capacities, r = {r}", Path(folder, "clients.csv"), *flags, "-r", r, "--time-limit=60")


def threads() -> None:
    flags = DATA / "opm/pmed36.txt.table.p100.A.txt.gz", "--method", "pvns", "--time-limit", 10
    one, two = (solve(f"pvns, {count} workers", *flags, "--workers", count)["iterations"] for count in (1, 2))
    print(f"iterations: {one} with one worker, {two} with two, {two / one:.2f} times as many")


PARTS = {
    part.__name__: part for part in (startup, grid, scale, city, tightest, largest, population, capacities, threads)
}
for name in sys.argv[2:] or PARTS:
    PARTS[name]()
