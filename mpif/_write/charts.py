"""Charts of sweeps and campaigns, in Matplotlib."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from .._core.results.table import Row, Table
from .maps.figures import render, set_title
from .maps.look import COLOURS
from .sweeps import curve_of

SIZE = 7, 4.5
# Lines differ in their dashes and markers as well as in colour, so that they can be told apart in grey.
_COLOURS = "#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a6d00", "#56b4e9"
_DASHES, _MARKERS = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1))), "os^Dvx+P*<>"


def table_image(table: Table, title: str, form: str) -> bytes:
    """Return an image of a sweep's curve, or of a comparison's performance profile."""
    return chart_image(table, "profile" if "runs" in table.details else "sweep", form, title)


def chart_image(table: Table, kind: str, form: str, title: str = "") -> bytes:
    return render(lambda axes: draw_chart(table, kind, axes, title), form, SIZE)


def draw_chart(table: Table, kind: str, axes: Any, title: str) -> None:
    CHARTS[kind](table, axes)
    if title:
        set_title(axes, title)


def _styles() -> Iterator[dict[str, Any]]:
    for at, (colour, dashes, marker) in enumerate(zip(cycle(_COLOURS), cycle(_DASHES), cycle(_MARKERS))):
        spacing = 0.03 * (at % 5), 0.15  # curves that coincide get their markers in different places
        yield {"color": colour, "linestyle": dashes, "marker": marker, "markevery": spacing, "fillstyle": "none"}


def draw_mean_gaps(table: Table, axes: Any) -> None:
    curves = defaultdict(list)
    for row in table.details["convergence"].rows:
        curves[row["method"]].append((row["seconds"], row["gap_percent"]))
    for (method, points), style in zip(curves.items(), _styles()):
        axes.step(*zip(*points), where="post", label=method, **style)
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.set(title="Mean gap over time", xscale="log", ylim=(-0.002, 150), xlabel=_seconds(table))
    axes.set_ylabel("gap to the reference value (100% before the first plan)")
    axes.set_yticks([0, 0.01, 0.1, 1, 10, 100], ["0", "0.01%", "0.1%", "1%", "10%", "100%"])
    _finish(axes)


def draw_sweep(table: Table, axes: Any) -> None:
    curve = curve_of(table)
    for name, points, style, colour in (
        ("bound", curve.bounds, "--", "uncovered"),
        ("best plan", curve.plans, "o-", "open"),
    ):
        if points:
            axes.plot(*zip(*points), style, color=COLOURS[colour], label=name)
    for at, value in enumerate(curve.without_plan):
        axes.axvline(value, color=COLOURS["candidate"], linestyle=":", label=None if at else "no plan")
    axes.set(xlabel=curve.x_label, ylabel=curve.y_label)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params("x", integer=curve.counts)
    _finish(axes)


def _time_of(run: Row) -> float:
    """Return the time at which the run reached its target, or infinity if it never did."""
    return np.inf if run["seconds_to_target"] is None else max(run["seconds_to_target"], 1e-4)


def _seconds(table: Table) -> str:
    return "processor seconds" if any(run["clock"] == "cpu" for run in table.details["runs"]) else "seconds"


def _scope(table: Table) -> str:
    """Say which runs a plot pools, and what their target was."""
    runs = table.details["runs"].rows
    count, gap = len({run["instance"] for run in runs}), max((run["target_gap_percent"] for run in runs), default=0)
    pooled = "One instance" if count == 1 else f"All {count} instances pooled"
    return f"{pooled}; the target is {f'within {gap:g}% of ' if gap else ''}the reference value"


def profile_ratios(runs: tuple[Row, ...]) -> dict[str, list[float]]:
    """Return the performance ratios of each method (Dolan and Moré, 2002).

    A run's ratio is its time divided by that of the fastest run with the same instance and seed.
    """
    fastest: dict[Any, float] = defaultdict(lambda: np.inf)
    for run in runs:
        fastest[run["instance"], run["seed"]] = min(fastest[run["instance"], run["seed"]], _time_of(run))
    ratios = defaultdict(list)
    for run in runs:
        seconds = _time_of(run)
        ratios[run["method"]].append(seconds / fastest[run["instance"], run["seed"]] if seconds < np.inf else np.inf)
    return ratios


def _performance_profile(table: Table, axes: Any) -> None:
    _distributions(profile_ratios(table.details["runs"].rows), axes)
    axes.set(title=f"Performance profile\n{_scope(table)}", xlabel="time to the target, over the fastest method's")


def _time_to_target(table: Table, axes: Any) -> None:
    seconds = defaultdict(list)
    for run in table.details["runs"].rows:
        seconds[run["method"]].append(_time_of(run))
    _distributions(seconds, axes)
    axes.set(title=f"Time to target\n{_scope(table)}", xlabel=f"{_seconds(table)} to the target")


def _distributions(samples: dict[str, list[float]], axes: Any) -> None:
    finite = [value for values in samples.values() for value in values if value < np.inf] or [1]
    start, end = min(finite), 1.5 * max(finite)
    for (method, values), style in zip(samples.items(), _styles()):
        reached = sorted(value for value in values if value < np.inf)
        shares = np.arange(len(reached) + 1) / len(values)
        times = [*(reached[:1] or [start]), *reached, end]
        axes.step(times, [*shares, shares[-1]], where="post", label=method, **style)
    axes.set(xscale="log", ylim=(-0.02, 1.02), ylabel="share of runs")
    _finish(axes)


def _finish(axes: Any) -> None:
    axes.grid(color="#e2e8f0")
    if lines := [line for line in axes.get_lines() if not line.get_label().startswith("_child")]:
        legend = axes.legend(lines, [" "] * len(lines), handlelength=3.5)
        for line, text in zip(lines, legend.get_texts()):  # a user's label is no formula, and may start with "_"
            text.set(text=line.get_label(), parse_math=False)


CHARTS = {
    "gap": draw_mean_gaps,
    "profile": _performance_profile,
    "time-to-target": _time_to_target,
    "sweep": draw_sweep,
}
