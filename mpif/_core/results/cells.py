"""Format a table's columns as text, with the decimal points aligned, and divide them among blocks that fit."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ..geometry.units import Measure, in_words

MOST_DECIMALS = 4
MOST_PAPER_DECIMALS = 2
_UNPRINTED = {"no_plan"}  # a printed table has `failed` in its place


class View(NamedTuple):
    """The rows that a table shows, and how a paper sets them."""

    rows: Sequence[Mapping[str, Any]]
    bold: frozenset[tuple[int, str]] = frozenset()  # each cell by the position of its row and the key of its column
    ends_with_means: bool = False
    headings: Mapping[str, str] = {}  # short ones, by key
    legend: str = ""


class PrintedColumn(NamedTuple):
    key: str
    group: str  # a heading that it shares with its neighbours
    heading: str
    cells: list[str]
    numeric: bool

    @property
    def title(self) -> str:
        return f"{self.group}: {self.heading}" if self.group else self.heading


def printed_columns(view: View) -> list[PrintedColumn]:
    """Return the formatted columns, leaving out those that are empty in every row."""
    keys = dict.fromkeys(key for row in view.rows for key in row)
    values = {key: [row.get(key) for row in view.rows] for key in keys if key not in _UNPRINTED}
    body, printed = len(view.rows) - view.ends_with_means, []
    for key, own in values.items():
        if any(value is not None for value in own):
            group, _, name = key.rpartition(": ")
            alike = [value for other in values if other.rpartition(": ")[2] == name for value in values[other][:body]]
            cells = column_cells([*own[:body], *alike], MOST_PAPER_DECIMALS if view.legend else MOST_DECIMALS)[:body]
            heading = view.headings.get(name) or heading_of(name)
            cells += [_mean_cell(mean, cells) for mean in own[body:]]
            printed.append(PrintedColumn(key, group, heading, cells, any(map(is_number, own))))
    return printed


def heading_of(key: str) -> str:
    return key.replace("_percent", " %").replace("_", " ")


def _mean_cell(mean: Any, cells: Sequence[str]) -> str:
    """Format a mean with the decimals of its column, and at least one."""
    if not is_number(mean) or "e" in cells[0]:
        return f"{mean:.2e}" if is_number(mean) else cell(mean)
    return _fixed(mean, max(1, len(cells[0].partition(".")[2])))


def groups_of(columns: Sequence[PrintedColumn]) -> list[tuple[str, range]]:
    """Return each group with the positions of its consecutive columns, or an empty list if no column has a group."""
    runs = [(group, list(own)) for group, own in groupby(range(len(columns)), lambda at: columns[at].group)]
    return [(group, range(own[0], own[-1] + 1)) for group, own in runs] if any(each.group for each in columns) else []


def in_blocks(columns: list[PrintedColumn], fits: Callable[[list[PrintedColumn]], bool]) -> list[list[PrintedColumn]]:
    """Divide the columns among blocks that fit, each with the first column. A group stays whole if it fits a block."""
    first, blocks = columns[:1], [columns[:1]]
    for _, members in groupby(columns[1:], lambda column: column.group or column.key):
        group = list(members)
        for piece in [group] if fits(first + group) else [[column] for column in group]:
            if len(blocks[-1]) > 1 and not fits(blocks[-1] + piece):
                blocks.append(first)
            blocks[-1] = blocks[-1] + piece
    return blocks


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, Measure):
        return in_words(value, value.unit)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def column_cells(values: Sequence[Any], most_decimals: int = MOST_DECIMALS) -> list[str]:
    """Format a column. If it has a float, all its numbers get the same decimals. A nonzero value never shows as 0."""
    values = [cell(value) if isinstance(value, Measure) else value for value in values]
    if not any(isinstance(value, float) for value in values):
        return list(map(cell, values))
    sizes = [abs(value) for value in values if is_number(value) and value and math.isfinite(value)]
    if sizes and not 1e-3 <= max(sizes) < 1e15:
        return [f"{value + 0.0:.2e}" if is_number(value) else cell(value) for value in values]
    decimals = _decimals(sizes, most_decimals)
    return [_fixed(value, decimals) if is_number(value) else cell(value) for value in values]


def _fixed(value: float, decimals: int) -> str:
    if value and not round(value, decimals):
        return f"{'<' if value > 0 else '>-'}{10.0**-decimals:.{decimals}f}"
    return f"{value + 0.0:,.{decimals}f}"


def _decimals(sizes: Sequence[float], most: int) -> int:
    """Return how many decimals show three significant digits of the largest and the smallest value.

    The smallest value can ask for at most `most`. Trailing zeros that all values share are dropped.
    """
    if not sizes:
        return 0
    for_largest, for_smallest = (2 - math.floor(math.log10(size)) for size in (max(sizes), min(sizes)))
    decimals = max(2, for_largest, min(for_smallest, most))
    while decimals and all(round(size, decimals - 1) == round(size, decimals) != 0 for size in sizes):
        decimals -= 1
    return decimals
