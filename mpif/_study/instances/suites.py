"""The published suites and their values. Only `bench`, `compare` and `fetch` read them; no solver does."""

import csv
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import InputError, quoted, suggestion
from ..._core.kinds import USUAL_KIND
from ..._core.problem import Problem, places_of, rules_of
from ..._core.settings import RULES, as_switch
from ..._read.sources import read_table
from ..._read.tables.numbers import read_numbers
from ..._read.text import naming

DATA = Path(__file__).parents[2] / "_data"
MOST_ROUNDING = 1e-4  # the largest relative error that is put down to the rounding of a published value
_NUMBERS = ("p", "r", "cover_radius", "alpha", "budget", "max_distance", "capacity", "cost", "max_hops", "cover_times")
_LENGTHS = ("min_spacing", "set_back")
_FIGURES = ("value", "record", "bound", "source_seconds")
_INPUTS = ("crs", "layout", "cover_radius_column")
# What the published times of each source measure.
TIMES = {
    "kuzbakov-2023": "Kuzbakov and Ljubić's proofs, with CPLEX 20.1 on one thread of an i7-4790",
    "lozano-osorio-2024": "Lozano-Osorio et al.'s VNS",
    "mousavi-2023": "Mousavi et al.'s IGV, in C++ on an i5-2400, until it matches the earlier IG",
    "duran-mateluna-2023": "Duran-Mateluna et al.'s proofs by Benders decomposition, with CPLEX 20.1 on a Xeon W-2145",
    "fischetti-2017": "Fischetti et al.'s proofs, with CPLEX on four threads",
    "npbenchmark": "the heuristic that NPBenchmark reports",
    "highs": "a textbook model on HiGHS",
    "buchanan-2015": "Buchanan et al.'s proofs, with Gurobi 5.5 on two Xeon E5620",
    "stefanello-2015": "Stefanello et al.'s CPLEX 12.3 proofs for cpmp and SJC, and their heuristic for the rest",
}


class Published(NamedTuple):
    value: float
    optimal: bool
    source: str
    seconds: float | None  # on the source's machine
    slack: float = 0.0  # how far rounding may have moved the value
    bound: float | None = None  # proved, but not by the source
    record: float | None = None  # a better value that has been found since

    @property
    def best(self) -> "Published":
        """The best that is known: the record if there is one, and otherwise the published value."""
        if self.record is None:
            return self
        return Published(self.record, self.bound == self.record, "record", None, bound=self.bound)


class Case(NamedTuple):
    file: str
    settings: Mapping[str, Any]
    published: Published | None
    inputs: tuple[tuple[str, str], ...] = ()  # how to read the file
    located: Mapping[str, list[str]] | None = None  # where the terrain and constraints of the settings were found

    @property
    def name(self) -> str:
        shown = (f"{key}={value:g}" for key, value in self.settings.items() if isinstance(value, float))
        words = (f"{key}={value}" for key, value in self.settings.items() if not isinstance(value, float))
        return (
            " ".join([self.file, *shown, *words, *(f"{key}={value}" for key, value in self.inputs)])
            .replace(f" kind={USUAL_KIND}", "")
            .replace("kind=", "")
        )


def notes_on_published_times(published: Iterable[Published | None]) -> list[str]:
    seconds = defaultdict(list)
    for each in published:
        if each is not None and each.seconds is not None:
            seconds[each.source].append(each.seconds)
    return [
        f"Published times of {TIMES.get(source, source)}, from another machine: "
        f"mean {fmean(own):.3g} s and at most {max(own):.4g} s over {len(own)} instances."
        for source, own in seconds.items()
    ]


def suite_names() -> list[str]:
    return sorted(path.stem for path in (DATA / "reference").glob("*.csv"))


def manifest_path(suite: str) -> Path:
    if suite in suite_names():
        return DATA / "reference" / f"{suite}.csv"
    if not Path(suite).is_file():
        raise InputError(f"{quoted(suite)} is neither a suite nor a manifest file; {suggestion(suite, suite_names())}")
    return Path(suite)


def read_manifest(path: Path) -> list[Case]:
    """Read the cases of a manifest: a table with a `file` column, and optional settings and published figures."""
    with naming(path):
        sheet = read_table(path)
        names = {name.lower().replace("-", "_"): name for name in sheet.columns}
        known = {"file", "problem", *RULES, *_INPUTS, *_FIGURES, "status", "source", "note"} - {"kind"}
        if (name := min(names.keys() - known, default=None)) is not None:
            raise InputError(f"the column {quoted(name)} means nothing here; {suggestion(name, sorted(known), 20)}")
        if "file" not in names:
            raise InputError("there is no column 'file'; list the instances in one")
        numeric = [key for key in (*_NUMBERS, *_LENGTHS, *_FIGURES) if key in names]
        figures = dict(zip(numeric, read_numbers(sheet, [names[key] for key in numeric], blank=np.nan)))
        cases, last_digit = [], _last_digit(figures.get("value", []))
        for at in range(len(sheet.rows)):
            row: dict[str, Any] = {key: sheet.columns[name][at] for key, name in names.items()}
            row = {key: float(figures[key][at]) if key in figures else text for key, text in row.items() if text}
            if "file" not in row:
                raise InputError(f"row {sheet.rows[at]}: the file is missing; name one")
            if "value" not in row and (figure := min(row.keys() & {"bound", "record"}, default=None)):
                raise InputError(f"row {sheet.rows[at]}: there is a {figure} but no value; give a known value too")
            cases.append(_case(row, last_digit))
        return cases


def _last_digit(values: Iterable[float]) -> float:
    """Return the unit of the last decimal in a column, such as 0.01.

    It is 0 for whole numbers, which count as exact.
    """
    decimals = max((len(f"{value:.9f}".rstrip("0").partition(".")[2]) for value in values if value < 1e6), default=0)
    return 10.0**-decimals if decimals else 0.0


def _case(row: dict[str, Any], last_digit: float) -> Case:
    settings = {key: row[key] for key in RULES if key in row} | ({"kind": row["problem"]} if "problem" in row else {})
    for key in settings.keys() & {"open", "closed", "terrain"}:
        settings[key] = [name.strip() for name in settings[key].split(",")]
    if "quota" in settings:
        settings["quota"] = [text.strip() for text in settings["quota"].split(";")]
    if "charge_root" in settings:
        settings["charge_root"] = settings["charge_root"].lower() not in ("false", "no", "0")
    for key in settings.keys() & {"survivable", "capacitated"}:
        settings[key] = as_switch(settings[key], key)
    source, optimal = row.get("source", "the manifest"), row.get("status") == "optimal"
    published = None
    if "value" in row:
        slack = min(last_digit, MOST_ROUNDING * abs(row["value"]))
        optimal, bound = optimal or row.get("bound") == row["value"], row.get("bound")
        published = Published(row["value"], optimal, source, row.get("source_seconds"), slack, bound, row.get("record"))
    return Case(row["file"], settings, published, tuple((key, row[key]) for key in _INPUTS if key in row))


def fingerprint(problem: Problem) -> str:
    """Return a hash of the distances, demands, costs, capacities and loads, and with quotas of the sites' columns.

    Other rules and the ids do not affect it.
    """
    places = places_of(problem)
    digest = hashlib.sha256(problem.demands.tobytes() + problem.costs.tobytes())
    for amounts in rules_of(problem).capacities or ():
        digest.update(amounts.tobytes())
    for name in sorted(places.sites.columns) if problem.quota else ():
        digest.update(repr(list(places.sites.columns[name])).encode(errors="replace"))
    for distances in filter(None, (places.service, places.links)):
        for part in distances.identity():
            digest.update(np.ascontiguousarray(part, dtype=float).data)
    return digest.hexdigest()[:24]


@cache
def known_files() -> dict[str, dict[str, str]]:
    """Return, for each public file, its `checksum` and the `fingerprint` of its problem."""
    return {row["file"]: row for row in csv.DictReader((DATA / "files.csv").read_text().splitlines())}


@cache
def _all_cases() -> list[Case]:
    return [case for suite in suite_names() for case in read_manifest(manifest_path(suite))]


def _as_stated(case: Case) -> dict[str, Any]:
    return {key: value for key, value in case.settings.items() if value is not False}


def published_value(problem: Problem) -> Published | None:
    """Return the published value for exactly these data and rules, or None. The file's name does not matter."""
    mark = fingerprint(problem if problem.round is None else problem.replace(round=None))
    files = {name for name, row in known_files().items() if row["fingerprint"] == mark}
    rules = {
        key: value
        for key, value in rules_of(problem).stated.items()
        if key != "cover_radius" or rules_of(problem).kind.covers
    }
    cases = _all_cases() if files else []
    return next((case.published for case in cases if case.file in files and _as_stated(case) == rules), None)
