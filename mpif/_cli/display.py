"""What the terminal shows. Answers go to standard output; progress and notes go to standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from .._core.errors import number, some
from .._core.problem import Problem, rules_of
from .._core.results.result import NO_CERTIFICATE, Progress, Result, kind_of
from .._core.results.table import Table
from .._core.system import progress
from .._write import findings, sentences, wording
from .._write.lists import site_table

MOST_PRINTED_SITES, MOST_LISTED = 25, 2000
MOST_PRINTED_RULES, MOST_PRINTED_FAILURES = 20, 5  # the report and the workbook list them all


def _safe(text: str) -> str:
    """Replace unprintable characters, so that names from the input cannot send control codes to the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def say(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        print(prefix + _safe(line), file=sys.stderr, flush=True)


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(_safe(line).replace("\n", " "))


def show_reading(problem: Problem, idle_flags: Iterable[str], quiet: bool) -> None:
    advice = rules_of(problem).kind.advice(problem)
    say(() if quiet else [*problem.notes, *filter(None, [advice])])
    say([*problem.warnings, *idle_flags], "warning: ")


class StatusLine:
    """A progress line. A terminal redraws it in place; other outputs get a new line at growing intervals."""

    def __init__(self, spinner: Spinner | None, quiet: bool) -> None:
        self._spinner, self._began, self._due = spinner, time.monotonic(), float("inf") if quiet else 1.0
        self._told_of_compiling = quiet

    def _show(self, text: str) -> None:
        if self._spinner is not None:
            self._spinner.update(text=Text(text))
        elif (seconds := time.monotonic() - self._began) >= self._due:
            self._due = seconds + min(max(1, seconds / 4), 60)
            say([text])

    def solving(self, moment: Progress) -> None:
        best, bound = ("-" if value is None else number(value) for value in moment[1:])
        gap = "-" if moment.gap is None else wording.percent(moment.gap)
        self._show(f"best {best}   bound {bound}   gap {gap}   time {moment.seconds:.1f} s")

    def counting(self, done: int, total: int) -> None:
        self.working(f"{done} of {total} done")

    def working(self, text: str) -> None:
        compiling = text.startswith(progress.COMPILING)
        if compiling and not self._told_of_compiling:
            self._told_of_compiling = True
            say(["Compiling numba kernels for this machine. This happens once for each method, and is cached."])
        if self._spinner is not None or not compiling:
            self._show(f"{text}   time {time.monotonic() - self._began:.0f} s")


@contextmanager
def status(quiet: bool) -> Iterator[StatusLine]:
    console = Console(stderr=True)
    spinner = Spinner("line", "working") if console.is_terminal and not quiet else None
    line = StatusLine(spinner, quiet)
    with progress.listening(line.working):
        if spinner is None:
            yield line
        else:
            with Live(spinner, console=console, transient=True, refresh_per_second=5, redirect_stdout=False):
                yield line


def show_result(result: Result, proof: Path | None = None) -> None:
    lines = {"problem": f"{result.name}: {wording.rules(result.settings, result.problem)}"}
    if result.change and result.change.added:
        lines |= {"change": sentences.change(result), "added": some(result.change.added, MOST_LISTED)}
    lines |= wording.outcome(result) | wording.facts(result)
    listed = {"sites": result.sites, "relays": result.relays}
    lines |= {name: some(ids, MOST_LISTED) for name, ids in listed.items() if ids}
    if result.coverage and result.coverage.uncovered and not kind_of(result).repels:
        lines["uncovered"] = some(result.coverage.uncovered, 10)
    if result.message:
        lines["reason"] = result.message
    if proof is not None and not any(each.startswith(NO_CERTIFICATE) for each in result.warnings):
        lines["proof"] = f"{proof}, which mpif verify checks"
    console = Console(soft_wrap=True)
    colour = {"optimal": "green", "feasible": "cyan"}.get(result.status, "red")
    for name, text in lines.items():
        console.print(Text.assemble((f"{name:<10}", "bold"), (_safe(text), colour if name == "status" else "")))
    if 0 < len(result.sites) <= MOST_PRINTED_SITES:
        print()
        show_table(site_table(result))
    show_further_tables(result)


def show_further_tables(result: Result) -> None:
    for title, table in findings.further_tables(result).items():
        if title == findings.FAILURES:
            worst, note = table.rows[:MOST_PRINTED_FAILURES], "These are the worst cases. The report has them all."
            if result.links:
                show_table(Table(worst, () if worst == table.rows else (note,)), title)
        elif len(table.rows) <= MOST_PRINTED_RULES or title != findings.RULES:
            show_table(table, title)


def show_table(table: Table, title: str = "") -> None:
    if title:
        print(f"\n{title}")
    print(_safe(repr(table)), flush=True)
