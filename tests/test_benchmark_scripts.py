"""Each script in `benchmarks/` runs on a tiny input, so that none can rot. No test here looks at a time.

The tiny files have the names that the scripts expect. A peer that is not installed is replaced by its stand-in.
"""

import gzip
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import typer

import stand_ins
from depth import THOROUGH
from mpif._cli import app
from mpif._solve.choices import choose
from mpif._study.instances.suites import manifest_path, read_manifest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
# Six nodes on a path, 10 apart, and p = 2. The median is 40. With node 1 as the root it is 50, which two plans have.
PATH = "6 5 2\n" + "".join(f"{at} {at + 1} 10\n" for at in range(1, 6))
NUMBER = r"[\d,.]+"

# Each script's arguments, and patterns that its output must match. It runs in the folder of the tiny files.
CASES = {
    "against_highs.py": (
        ". --sizes 8 --suite covers.csv --only cover",
        [r"set-cover with costs, 8: (\d+) / \1 in .*; HiGHS \1 / \1 in", r"set-cover: 2 / 2 in .*; HiGHS 2 / 2 in"],
    ),
    "fair_clock.py": ("--seconds 0.01 --repeats 1", [r"igv, cpu: \d", r"ils: [\d.]+ of the unmeasured time"]),
    "against_fasterpam.py": (". --files 1 --seconds 0.05", [r"pmed1: search \d+, FasterPAM 40 ", "better on 0"]),
    "against_pbp.py": (". --case path 2", [r"path, p = 2: mpif 40 \(optimal\).*pbp-pmedian 40"]),
    "against_rescanning.py": (". -p 3 --largest-radius 1", [r"(?s)rescanning: .* on (\d+)\nincremental: .* on \1\n"]),
    "against_spopt.py": (". --files 1", ["pmed1: 40 proved.*; spopt", "all 1 proved"]),
    "capacities_against_spopt.py": (". --cases 1", ["cpmp01.csv: .*; spopt", "mean of the 1 ratios"]),
    "center_against_spopt.py": (". --files 1", ["pmed1: .*; spopt"]),
    "certificates.py": (". 600 path.csv", ["written and verified optimal", "1 of 1 verified optimal"]),
    "flow_bound.py": (
        ". --file tight.csv -p 10 -r 18 --seeds 1 --stream 1000",
        [r"move_heights: \d+ loops", f"a step on {NUMBER} arcs", "tottime", "times as fast", "after 8 s: gap"],
    ),
    "forbidden_optimum.py": (". --files 1", [r"the optimum is 50; without it 50.0 \(optimal"]),
    "outputs.py": (". --file terrain/monterey-N36W122.asc.gz --sites 20 --repeats 1", [r"plan.xlsx: 441 clients, \d"]),
    "real_networks.py": (
        ". hops roots twice tile --suite field.csv --summits 12 --homes 30 --iterations 20",
        ["2 hops: infeasible", "r=10: optimal, 10.0", "auto: optimal, 3.0", "search: feasible", "30 homes: (opt|inf)"],
    ),
    "semidefinite.py": (". --files opm/pmed36.txt.table.p100.A.txt.gz --steps 2", ["ms a step", "two workers are"]),
    "sight_lines.py": ("--paths 100 --cells 700", [f"{count} threads: {NUMBER} paths a second" for count in (1, 2)]),
    "site_rules.py": (
        ". --suite spaced.csv --files 1",
        ["HiGHS optimal", "pmed1: 50 proved.*spopt 50", "dispersion: "],
    ),
    "vns_at_published_times.py": (". path.csv pmed1", [r"pmed1.* \+0.00% against", r"mean \+0.00%"]),
}
WITH_TESTS_OF_THEIR_OWN = {"against_release.py", "footprint.py", "suites.sh"}


def table(points, header="x,y"):
    return "\n".join([header, *(",".join(map(str, point)) for point in points)]) + "\n"


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("tiny")
    hills = "\n".join(" ".join(map(str, row)) for row in rng.integers(1, 30, (21, 21)))
    row = table((10 * at, 0) for at in range(6))
    files = dict.fromkeys(("pmed/pmed1.txt", "pmed/pmed40.txt", "euclid/111Eucl.txt"), PATH)
    files |= dict.fromkeys(("tsplib/path.tsp.gz", "tsplib/ara238025.tsp.gz", "kmedian/kmedian3000.csv"), row)
    files |= {
        "grid/a_m100000_b.txt": PATH.replace(" 10\n", " 3\n"),
        "cities/Kings.csv.gz": table((at / 2, 0) for at in range(6)),
        "opm/pmed36.txt.table.p100.A.txt.gz": "type=table\nn=2\nm=2\np=1\nclients = {a, b}\nfacilities = {c, d}\n"
        "table = {\n{1.0,2.0},\n{3.0,4.0}}\n",
        "capacitated/cpmp01.csv": table(((10 * at, 0, 1, 2) for at in range(6)), "x,y,load,capacity"),
        "field/bronx-300.csv": table(((at / 200, at % 3 / 200) for at in range(12)), "lon,lat"),
        "terrain/monterey-N36W122.asc.gz": "ncols 21\nnrows 21\nxllcenter -122\nyllcenter 36\ncellsize 0.05\n" + hills,
        "tight.csv": table(np.random.default_rng(0).uniform(0, 100, (80, 2))),
        "path.csv": "file,p,r,value,source_seconds\npmed/pmed1.txt,2,10,100,0.05\n",
        "covers.csv": "file,problem,cover_radius\npmed/pmed1.txt,set-cover,10\n",
        "spaced.csv": "file,problem,p,min_spacing\npmed/pmed1.txt,median,2,40\n",
        "field.csv": "file,problem,p,r,cover_radius,value\n"
        "pmed/pmed1.txt,median,5,10,,10\npmed/pmed1.txt,cover,3,10,10,2\n",
    }
    files["opm/pmed40.txt.table.p56.B.txt.gz"] = files["opm/pmed36.txt.table.p100.A.txt.gz"]
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder


@pytest.fixture
def run(tiny, monkeypatch):
    monkeypatch.chdir(tiny)
    for name, stand_in in stand_ins.MODULES.items():
        if not find_spec(name.partition(".")[0]):
            monkeypatch.setitem(sys.modules, name, stand_in)

    def run(script, arguments, name="__main__"):
        monkeypatch.setattr(sys, "argv", [script, *arguments.split()])
        return runpy.run_path(str(BENCHMARKS / script), run_name=name)

    return run


def assert_printed(patterns, printed):
    assert [pattern for pattern in patterns if not re.search(pattern, printed)] == [], printed


def test_every_script_has_a_case():
    scripts = {path.name for path in BENCHMARKS.iterdir() if path.is_file() and not path.name.startswith(".")}
    assert scripts == {*CASES, *WITH_TESTS_OF_THEIR_OWN}


@pytest.mark.slow
@pytest.mark.usefixtures("step_clock")
@pytest.mark.parametrize("script", CASES)
def test_a_script_runs(script, run, capsys):
    arguments, patterns = CASES[script]
    run(script, arguments)
    assert_printed(patterns, capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the script is for Linux")
def test_footprint_measures_a_real_process(run, capsys):
    run("footprint.py", ". tightest --most 20")
    assert_printed([r"k-median, 3,000 nodes: optimal, 50, .* (?!0\.00)[\d.]+ GB"], capsys.readouterr().out)


@pytest.mark.slow
def test_each_part_of_footprint(run, tiny, launch, capsys):
    def measure(*arguments):
        done = launch(arguments, tiny)
        assert done.returncode == 0, done.stdout + done.stderr
        return 1.0, 1.0, done.stdout

    parts = run("footprint.py", ". --most 20 --iterations 5 --repeats 1", name="footprint")["PARTS"]
    for name, part in parts.items():
        part.__globals__["measure"] = measure
        part()
        assert re.search(r"the median of 1|: (optimal|feasible), \d", capsys.readouterr().out), name


@pytest.fixture
def checkout():
    if not (shutil.which("git") and (BENCHMARKS.parent / ".git").exists()):
        pytest.skip("this is not a git checkout")


@pytest.mark.slow
@pytest.mark.usefixtures("checkout")
def test_proofs_against_the_last_commit(run, capsys):
    """The case is so small that the commit's tree need not be compiled."""
    run("against_release.py", ". proofs HEAD path.csv:pmed1")
    patterns = "1 cases, 0 with different objectives", "then: 1 proved", "now: 1 proved", "now over then"
    assert_printed(patterns, capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.usefixtures("checkout")
def test_first_runs_against_the_last_commit(run, launch, monkeypatch, capsys):
    """Real first runs compile for minutes, so only `THOROUGH` waits for them. Otherwise the launcher takes them."""

    def warm(command, usual=subprocess.run, **keywords):
        if command[:3] != [sys.executable, "-m", "mpif"]:
            return usual(command, **keywords)
        fewer = ["--seeds", 1, "--iterations", 1] * ("compare" in command)
        return launch([*command[3:], *fewer], keywords["cwd"]).check_returncode()

    if not THOROUGH:
        monkeypatch.setattr(subprocess, "run", warm)
    run("against_release.py", ". first-run HEAD")
    assert_printed([f"obnoxious: {NUMBER} s", "compare example:wildfire: then"], capsys.readouterr().out)


@pytest.fixture
def commands_of(tmp_path, write):
    """The arguments that `suites.sh` gives to mpif for these groups."""
    write('#!/usr/bin/env bash\nprintf "%q " "$@" >>commands\necho >>commands\n', "mpif").chmod(0o755)

    def commands_of(data, *groups):
        environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
        subprocess.run([BENCHMARKS / "suites.sh", data, *groups], cwd=tmp_path, env=environment, check=True)
        return [shlex.split(line) for line in (tmp_path / "commands").read_text().splitlines()]

    return commands_of


def test_each_group_of_suites_names_real_flags_methods_and_cases(commands_of):
    groups = re.findall(r"^    ([a-z-]+)\)", (BENCHMARKS / "suites.sh").read_text(), re.MULTILINE)
    commands, bench = commands_of("data", *groups), typer.main.get_command(app).commands["bench"]
    assert len(commands) >= len(groups) > 20
    for _, *arguments in commands:
        given = bench.make_context("bench", list(arguments)).params
        assert all(map(choose, arguments[arguments.index("--method") + 1].split(",")))
        for suite in given["suites"]:
            assert any(re.search(given["only"], case.name) for case in read_manifest(manifest_path(suite))), arguments


@pytest.mark.slow
def test_a_group_of_suites_runs_on_its_first_case(data, commands_of, cli, tmp_path):
    (command,) = commands_of(data, "papers")
    table = cli(*command, "--only", r"pmed1\.txt p=5 r=80").stdout
    assert_printed([r"vns +3 ", r"ils +3 ", "\nReference values|\nSignificance"], table)
    assert len((tmp_path / "runs" / "median.jsonl").read_text().splitlines()) == 6
