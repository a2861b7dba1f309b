"""Tables as people save them, from CSV, xlsx or a data frame, reduced to named columns of text."""

import csv
import io
import numbers
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from .._core.errors import InputError, import_extra, quoted
from .roles import is_role_name
from .text import check_unpacked_size, decode, read_bytes

Row = tuple[int, list[str]]  # its number in the file, and its cells
MOST_CELLS = 50_000_000


class Typed(str):
    """A cell that its source stores as a number, so that its decimal mark is beyond doubt."""


@dataclass
class Sheet:
    columns: dict[str, Sequence[str]]
    rows: Sequence[int]
    delimiter: str = ","
    decimal: str | None = None  # as the user states it
    short_row: int | None = None  # the first that has fewer cells than the header
    geographic: bool | None = None  # set when a geometry gave the columns x and y
    notes: list[str] = field(default_factory=list)

    def fault(self, at: int, column: str, cause: str) -> InputError:
        return InputError(f"row {self.rows[at]}, column {quoted(column)}: {cause}")

    def ids(self, column: str, unique: bool = True) -> list[str]:
        names, first = [str(name) for name in self.columns[column]], dict[str, int]()
        for at, name in enumerate(names):
            if not name:
                raise self.fault(at, column, "the id is missing; give one, or remove the row")
            if unique and first.setdefault(name, at) != at:
                raise self.fault(
                    at, column, f"the id {quoted(name)} is also in row {self.rows[first[name]]}; rename one"
                )
        return names


def as_cell(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if value != value:
            return ""
        whole = isinstance(value, numbers.Integral) or (abs(float(value)) < 1e15 and value % 1 == 0)
        return Typed(int(value) if whole else repr(float(value)))  # type: ignore[call-overload]
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value).strip()


def is_unnamed(column: str) -> bool:
    return column.startswith("Unnamed: ")


def is_row_counter(column: str, cells: Sequence[str]) -> bool:
    counts = (list(map(str, range(first, first + len(cells)))) for first in (0, 1))
    return is_unnamed(column) and list(cells) in counts


def read_table(path: Path) -> Sheet:
    data = read_bytes(path)
    return excel_sheet(data, ()) if is_workbook(data) else text_sheet(decode(data, None, []), ())


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or protected Excel file; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def text_sheet(text: str, expected: Iterable[str]) -> Sheet:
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
    return _sheet(rows, expected, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text) if '" ' in text and delimiter != " " else text
    try:
        return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    except ValueError:
        raise InputError(f"row 1: {quoted(delimiter)} cannot separate cells; use a comma") from None


def _delimiter(text: str) -> str:
    """The one that gives the most rows of equal width. Decimal commas lose, as the header has none."""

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


def excel_sheet(data: bytes, expected: Iterable[str]) -> Sheet:
    openpyxl = import_extra("openpyxl", "excel", "reading xlsx")
    try:
        check_unpacked_size(len(data), sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets if page.sheet_state == "visible"}
            title = next((title for title, page in pages.items() if _names_roles(page, expected)), next(iter(pages)))
            rows = list(_excel_rows(pages[title]))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise InputError(f"this is not a sound xlsx workbook ({quoted(error)}); save it again, or as CSV") from None
    width = max((len(cells) for _, cells in rows), default=0)
    sheet = _sheet([(at, cells + [""] * (width - len(cells))) for at, cells in rows if any(cells)], expected, "\t")
    if len(pages) > 1:
        sheet.notes.append(f"sheet {quoted(title)} of {len(pages)}")
    return sheet


def _names_roles(page: Any, expected: Iterable[str]) -> bool:
    return any(_recognised(cells, expected) >= 2 for _, cells in islice(_excel_rows(page), 30))


def _excel_rows(page: Any) -> Iterable[Row]:
    page.reset_dimensions()  # the stated size can be false
    total = 0
    for at, row in enumerate(page.iter_rows(), 1):
        if (total := total + len(row) + 1) > MOST_CELLS:
            raise InputError(f"row {at}: the sheet has over {MOST_CELLS:,} cells; save it as CSV")
        cells = [as_cell(cell.value) for cell in row]
        for position, cell in enumerate(row):
            if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
                cells[position] = cells[position].zfill(len(cell.number_format))  # as Excel shows it
        yield at, cells


def frame_sheet(frame: Any) -> Sheet:
    """A pandas or GeoPandas frame. An index other than the row count becomes the first column."""
    geometry = getattr(frame, "geometry", None) if hasattr(frame, "crs") else None
    names = [name for name in frame.columns if geometry is None or name != geometry.name]
    header = [frame.index.name or "", *names]
    rows = enumerate(frame[list(dict.fromkeys(names))].itertuples(name=None), 1)
    sheet = assemble([as_cell(name) for name in header], [(at, list(map(as_cell, row))) for at, row in rows], "\t")
    if geometry is not None:
        for at, shape in enumerate(geometry):
            if getattr(shape, "geom_type", None) != "Point" or shape.is_empty:
                raise sheet.fault(at, geometry.name, "this is not a point; use centroids")
        add_geometry(sheet, list(zip(geometry.x, geometry.y)), frame.crs is not None and frame.crs.is_geographic)
    return sheet


def add_geometry(sheet: Sheet, points: Sequence[Sequence[Any]], geographic: bool) -> None:
    sheet.geographic = geographic
    for axis, name in enumerate(("geometry.x", "geometry.y")):
        sheet.columns[name] = [as_cell(point[axis]) for point in points]


def _recognised(cells: Sequence[str], expected: Iterable[str]) -> int:
    return sum(cell in expected or is_role_name(cell) for cell in cells[:500] if cell)


def _sheet(rows: list[Row], expected: Iterable[str], delimiter: str) -> Sheet:
    """Find the header below any title."""
    rows = [row for row in rows if any(row[1])]
    filled = [sum(map(bool, cells)) for _, cells in rows[:30]]
    known = [_recognised(cells, expected) for _, cells in rows[:30]]
    if max(known, default=0) >= 2:
        top = known.index(max(known))
    else:
        top = next((at for at, count in enumerate(filled) if count >= max(2, max(filled) - 2)), 0)
    sheet = assemble(rows[top][1] if rows else [], rows[top + 1 :], delimiter)
    if top > 0:
        sheet.notes.append(f"the header is in row {rows[top][0]}")
    return sheet


def assemble(header: list[str], rows: list[Row], delimiter: str) -> Sheet:
    if not rows:
        raise InputError("there are no rows below the header; add the data")
    named = max((at for at, name in enumerate(header, 1) if name), default=0)
    short = next((at for at, cells in rows if len(cells) < named), None)
    for at, cells in rows:
        if any(cells[len(header) :]):
            cause = f"there are more cells than the header's {named}"
            raise InputError(f"row {at}: {cause}; name every column, and put text that holds {delimiter!r} in quotes")
    if len(header) * len(rows) > MOST_CELLS:
        raise InputError(f"the table has over {MOST_CELLS:,} cells; give coordinates, or build it in Python")
    columns: dict[str, Sequence[str]] = {}
    for position, name in enumerate(header):
        cells = [row[position] if position < len(row) else "" for _, row in rows]
        name = " ".join(name.split()) or f"Unnamed: {position}"
        if any(cells) or not is_unnamed(name):
            columns[f"{name} (again, {position + 1})" if name in columns else name] = cells
    return Sheet(columns, [at for at, _ in rows], delimiter, short_row=short)
