"""Tables as people save them, reduced to named columns of text."""

import csv
import io
import numbers
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from typing import Any

from ..._core.errors import InputError, quoted
from .margins import NumberedRow, without_footnotes, without_tags
from .roles import is_role_name

MOST_CELLS = 50_000_000
MOST_EMPTY_CELLS, EMPTIEST = 5_000_000, 200  # above 5 million cells, at least 1 cell in 200 must be filled


class Typed(str):
    """A cell that its source stores as a number, so that its decimal mark is not ambiguous."""


class Uncomputed(str):
    """A formula whose value was not saved. It is an error only in a column that is used."""


@dataclass
class Sheet:
    columns: dict[str, Sequence[str]]
    rows: Sequence[int]
    delimiter: str = ","
    decimal: str | None = None  # as the user states it
    short_row: int | None = None  # the first row that has fewer cells than the header
    locate: Callable[[], None] | None = None  # if it has a geometry: adds the columns geometry.x and geometry.y
    shapes: Callable[[], list[Any]] | None = None  # returns those geometries in Shapely, with None for a missing one
    has_lines: bool = False  # whether some of them are lines
    crs: str | None = None  # of that geometry, as the file states it
    usual_crs: str | None = None  # the format's default CRS, for a file that states none
    cell: Any = None  # if the rows are the cells of a grid: three corners of one, as in `Listing`
    notes: list[str] = field(default_factory=list)
    header: Sequence[str] = ()  # as the file has it
    key: str | None = None  # the column that numbers a database's rows, which is the last choice for the ids
    may_be_degrees: bool = False  # whether a geometry with no CRS is taken for degrees if it could be

    def drop(self, positions: Collection[int]) -> None:
        kept = [at for at in range(len(self.rows)) if at not in positions]
        self.columns = {name: [cells[at] for at in kept] for name, cells in self.columns.items()}
        self.rows = [self.rows[at] for at in kept]

    def fault(self, at: int, column: str, cause: str) -> InputError:
        if column in self.columns and isinstance(self.columns[column][at], Uncomputed):
            cause = "this formula has no saved value; open the workbook in a spreadsheet program and save it again"
        return InputError(f"row {self.rows[at]}, column {quoted(column)}: {cause}")

    def ids(self, column: str, unique: bool = True) -> list[str]:
        names, first = [str(name) for name in self.columns[column]], dict[str, int]()
        for at, name in enumerate(names):
            if not name or isinstance(self.columns[column][at], Uncomputed):
                raise self.fault(at, column, "the id is missing; give one, or remove the row")
            if unique and first.setdefault(name, at) != at:
                raise self.fault(
                    at, column, f"the id {quoted(name)} is also in row {self.rows[first[name]]}; rename one"
                )
        return names


def as_cell(value: Any) -> str:
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if value != value:
            return ""
        if isinstance(value, int) and abs(value) > 1e300:
            return Typed("inf" if value > 0 else "-inf")
        whole = isinstance(value, numbers.Integral) or (abs(float(value)) < 1e15 and value % 1 == 0)
        return Typed(int(value) if whole else repr(float(value)))  # type: ignore[call-overload]
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value).strip()


def is_unnamed(column: str) -> bool:
    return column.startswith("Unnamed: ")


def is_row_counter(column: str, cells: Sequence[str]) -> bool:
    counts = (list(map(str, range(first, first + len(cells)))) for first in (0, 1))
    return is_unnamed(column) and list(cells) in counts


def text_sheet(text: str, expected: Iterable[str]) -> Sheet:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))  # an area in WKT is long
    stated = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text)
    text = "\n" + text[stated.end() :] if stated else text
    delimiter = stated[1] if stated else _delimiter(text)
    reader = _reader(text, delimiter)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {line}: the quotes do not pair up ({error}); correct the row") from None
    return find_header(rows, expected, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text) if '" ' in text and delimiter != " " else text
    try:
        return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    except ValueError:
        raise InputError(f"row 1: {quoted(delimiter)} cannot separate cells; use a comma") from None


def _delimiter(text: str) -> str:
    """Return the delimiter that gives the most rows of equal width.

    Decimal commas are not mistaken for delimiters, because the header has none.
    """

    def agreement(delimiter: str) -> int:
        widths = Counter[int]()
        try:
            for cells in islice(filter(None, _reader(text[:500_000], delimiter)), 60):
                widths[len(cells)] += len(cells) > 1
        except csv.Error:
            pass
        return max(widths.values(), default=0)

    best = max("\t;,|", key=agreement)
    lines = sum(bool(line.strip()) for line in text[:500_000].split("\n")[:60])
    return " " if not agreement(best) and agreement(" ") >= max(2, lines) else best


def columns_sheet(columns: Mapping[str, Sequence[Any]], count: int) -> Sheet:
    """Build a sheet from columns of Python values, with rows numbered from 1."""
    rows = [(at + 1, [as_cell(values[at]) for values in columns.values()]) for at in range(count)]
    return assemble([as_cell(name) for name in columns], rows, "\t")


def records_sheet(records: Sequence[Mapping[str, Any]]) -> Sheet:
    """Build a sheet from records, which need not all have the same keys."""
    names = dict.fromkeys(name for record in records for name in record)
    check_size(len(names), len(records), sum(map(len, records)))
    return columns_sheet({name: [record.get(name) for record in records] for name in names}, len(records))


def count_recognised(cells: Sequence[str], expected: Iterable[str]) -> int:
    return sum(cell in expected or is_role_name(cell) for cell in cells[:500] if cell)


def find_header(rows: list[NumberedRow], expected: Iterable[str], delimiter: str) -> Sheet:
    """Find the header below any title."""
    notes: list[str] = []
    rows = without_tags([row for row in rows if any(row[1])], notes)
    filled = [sum(map(bool, cells)) for _, cells in rows[:30]]
    known = [count_recognised(cells, expected) for _, cells in rows[:30]]
    if max(known, default=0) >= 2:
        top = known.index(max(known))
    else:
        top = next((at for at, count in enumerate(filled) if count >= max(2, max(filled) - 2)), 0)
    sheet = assemble(rows[top][1] if rows else [], without_footnotes(rows[top + 1 :], notes), delimiter)
    sheet.notes += notes
    if top > 0:
        sheet.notes.append(f"the header is in row {rows[top][0]}")
    return sheet


def check_size(columns: int, rows: int, filled: int) -> None:
    """Refuse a table with too many cells.

    Even a small file can describe a huge table, if nearly all cells are empty.
    """
    if columns * rows > MOST_CELLS and columns * rows <= EMPTIEST * filled:
        raise InputError(f"the table has over {MOST_CELLS:,} cells; give coordinates, or build it in Python")
    if columns * rows > max(MOST_EMPTY_CELLS, EMPTIEST * filled):
        shape = f"{rows:,} rows and {columns:,} columns"
        raise InputError(
            f"the table has {shape}, and nearly all its cells are empty; save only the columns that are needed"
        )


def assemble(header: list[str], rows: list[NumberedRow], delimiter: str) -> Sheet:
    if not rows:
        raise InputError("there are no rows below the header; add the data")
    named = max((at for at, name in enumerate(header, 1) if name), default=0)
    short = next((at for at, cells in rows if len(cells) < named), None)
    for at, cells in rows:
        if any(cells[len(header) :]):
            cause = f"there are more cells than the header's {named}"
            raise InputError(f"row {at}: {cause}; name every column, and put text that holds {delimiter!r} in quotes")
    check_size(len(header), len(rows), sum(len(cells) for _, cells in rows))
    columns: dict[str, Sequence[str]] = {}
    for position, name in enumerate(header):
        cells = [row[position] if position < len(row) else "" for _, row in rows]
        name = " ".join(name.split()) or f"Unnamed: {position}"
        if any(cells) or not is_unnamed(name):
            columns[f"{name} (again, {position + 1})" if name in columns else name] = cells
    return Sheet(columns, [at for at, _ in rows], delimiter, short_row=short, header=header)
