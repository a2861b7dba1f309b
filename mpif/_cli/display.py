"""What the terminal shows. Answers go to standard output; progress and notes go to standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from .._core.errors import number, some
from .._core.result import Progress, Result
from .._core.table import Table
from .._write import wording
from .._write.report import site_table

MOST_SITE_ROWS = 25


def _safe(text: str) -> str:
    """Users' names must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def say(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        print(prefix + _safe(line), file=sys.stderr, flush=True)


class Status:
    """One line that is redrawn on a terminal, and elsewhere repeated ever more rarely."""

    def __init__(self, spinner: Spinner | None, quiet: bool) -> None:
        self._spinner, self._began, self._due = spinner, time.monotonic(), float("inf") if quiet else 1.0

    def _show(self, text: str) -> None:
        if self._spinner is not None:
            self._spinner.update(text=Text(text))
        elif (seconds := time.monotonic() - self._began) >= self._due:
            self._due = seconds + min(max(1, seconds / 4), 60)
            say([text])

    def solving(self, progress: Progress) -> None:
        best, bound = ("-" if value is None else number(value) for value in progress[1:])
        gap = "-" if progress.gap is None else wording.percent(progress.gap)
        self._show(f"best {best}   bound {bound}   gap {gap}   time {progress.seconds:.1f} s")

    def counting(self, done: int, total: int) -> None:
        self._show(f"{done} of {total} done   time {time.monotonic() - self._began:.0f} s")


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said:
            self.said = True
            say(["Compiling numba kernels for this machine. This happens once for each method, and is cached."])

    def on_end(self, happening: Any) -> None:
        pass


@contextmanager
def status(quiet: bool) -> Iterator[Status]:
    console, notice = Console(stderr=True), _CompileNotice()
    notice.said = quiet
    with event.install_listener("numba:compile", notice):
        if quiet or not console.is_terminal:
            yield Status(None, quiet)
        else:
            spinner = Spinner("line", "working")
            with Live(spinner, console=console, transient=True, refresh_per_second=5, redirect_stdout=False):
                yield Status(spinner, quiet)


def show_result(result: Result) -> None:
    lines = {"problem": f"{result.name}: {wording.rules(result.settings)}"} | wording.facts(result)
    listed = {"sites": result.sites, "relays": result.relays}
    lines |= {name: some(ids, len(ids)) for name, ids in listed.items() if ids}
    if result.coverage and result.coverage.uncovered:
        lines["uncovered"] = some(result.coverage.uncovered, 10)
    if result.message:
        lines["reason"] = result.message
    console = Console(soft_wrap=True)
    colour = {"optimal": "green", "feasible": "cyan"}.get(result.status, "red")
    for name, text in lines.items():
        console.print(Text.assemble((f"{name:<10}", "bold"), (_safe(text), colour if name == "status" else "")))
    if 0 < len(result.sites) <= MOST_SITE_ROWS:
        print()
        show_table(site_table(result))


def show_table(table: Table, title: str = "") -> None:
    if title:
        print(f"\n{title}")
    print(_safe(repr(table)), flush=True)
