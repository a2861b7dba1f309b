"""Wall time and peak memory of whole commands, which `mpif bench` does not see. For Linux.

python benchmarks/footprint.py DATA [startup] [grid] [scale] [threads]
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
    first = result["history"][0]["seconds"]
    figures = f"first plan {first:.2f} s, solve {result['seconds']:.2f} s, process {seconds:.2f} s, {gigabytes:.2f} GB"
    print(f"{title}: {result['status']}, {result['objective']:.10g}, bound {result['bound']}; {figures}", flush=True)
    return result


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
    """Random points in a square of side 100."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = {count: Path(folder, f"{count}.csv") for count in (2000, 10_000, 100_000)}
        for count, path in paths.items():
            table = np.column_stack([rng.uniform(0, 100, (count, 2)), rng.integers(1, 100, count)])
            np.savetxt(path, table, "%.5f", ",", header="x,y,demand", comments="")
        for count in (10_000, 100_000):
            flags = "--sites", paths[2000], "-p", 100, "-r", 9, "--method", "search"
            solve(f"{count:,} clients, 200 iterations", paths[count], *flags, "--iterations", 200)
        solve("100,000 clients, 60 s", paths[100_000], *flags, "--time-limit", 60)


def threads() -> None:
    flags = DATA / "opm/pmed36.txt.table.p100.A.txt.gz", "--method", "pvns", "--time-limit", 10
    one, two = (solve(f"pvns, {count} workers", *flags, "--workers", count)["iterations"] for count in (1, 2))
    print(f"iterations: {one} with one worker, {two} with two, {two / one:.2f} times as many")


PARTS = {part.__name__: part for part in (startup, grid, scale, threads)}
for name in sys.argv[2:] or PARTS:
    PARTS[name]()
