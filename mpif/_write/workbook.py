"""Write a result or a table as an Excel workbook. Text always stays text, and numbers stay numbers."""

import io
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from .._core.errors import InputError, import_extra
from .._core.geometry.units import Measure, measure, shown_unit
from .._core.problem import places_of
from .._core.results.cells import cell
from .._core.results.result import Result, scene_of, unit_of, with_failures
from .._core.results.scene import carried_columns
from .._core.results.table import Table, filled_columns
from . import sentences, wording
from .findings import MOST_REPORTED_PAIRS, further_tables
from .lists import building_table, link_table, without_repeats
from .waypoints import xml_text

MOST_ROWS = 1_048_575  # below a sheet's header. Further rows go on another sheet
MOST_SHEET_COLUMNS = 16_384
MOST_CHARACTERS = 32_767  # in a cell
CUT = "... (cut here, because a cell holds no more; a JSON file has the whole text)"
SUMMARY, SUMMARY_WIDTH = "Summary", 100
_AMOUNTS = "demand", "load", "capacity", "distance"  # columns of ours that are shown rounded, beside the user's own
SheetColumns = Mapping[str, Sequence[Any]]


def result_workbook(result: Result, title: str) -> bytes:
    result = result if result.problem is None else with_failures(result, MOST_REPORTED_PAIRS)
    sheets: dict[str, SheetColumns] = {SUMMARY: dict(zip(("item", "value"), zip(*_summary(result, title))))}
    if result.sites:
        scene = scene_of(result)
        clients = scene.client_columns()
        own = without_repeats(carried_columns(places_of(scene.problem).clients, clients), clients)
        clients["distance"] = [measure(distance, unit_of(result)) for distance in clients["distance"]]
        sheets |= {"Sites": filled_columns(building_table(result)), "Clients": clients | own}
        sheets["Links"] = filled_columns(link_table(result)) or {"from": [], "to": [], "length": []}
    return _workbook(sheets | {name: filled_columns(table) for name, table in further_tables(result).items()})


def _summary(result: Result, title: str) -> list[tuple[str, Any]]:
    lines: dict[str, Any] = {"title": title or sentences.decision(result)}
    lines |= {"summary": " ".join(sentences.lead(result)) or result.message, "proof": sentences.explain_status(result)}
    lines |= wording.outcome(result) | {key: text for key, text in wording.facts(result).items() if key != "method"}
    lines |= {
        key: float(f"{value:.7g}") for key in ("objective", "bound") if (value := getattr(result, key)) is not None
    }
    lines |= {"problem": result.name, "rules": wording.rules(result.settings, result.problem)}
    return [*lines.items(), *(("warning", each) for each in result.warnings)]


def table_workbook(table: Table, title: str) -> bytes:
    sheets = {"Table": filled_columns(table)} | {
        name.capitalize(): filled_columns(each) for name, each in table.details.items()
    }
    notes = [*filter(None, [title]), *table.notes]
    return _workbook(sheets | ({"Notes": {"note": notes}} if notes else {}))


def _workbook(sheets: Mapping[str, SheetColumns]) -> bytes:
    stream = io.BytesIO()
    with import_extra("xlsxwriter", "excel", "writing a workbook").Workbook(stream, {"in_memory": True}) as book:
        book.use_zip64()
        for title, columns in sheets.items():
            count = max(map(len, columns.values()), default=0)
            for number, first in enumerate(range(0, max(1, count), MOST_ROWS), 1):
                part = {name: values[first : first + MOST_ROWS] for name, values in columns.items()}
                _add_sheet(book, title if number == 1 else f"{title} {number}", part)
    return stream.getvalue()


def _add_sheet(book: Any, title: str, columns: SheetColumns) -> None:
    if len(columns) > MOST_SHEET_COLUMNS:
        raise InputError(f"the sheet {title} would have over {MOST_SHEET_COLUMNS:,} columns; save as .csv instead")
    sheet, is_summary = book.add_worksheet(title), title == SUMMARY
    layout = {"text_wrap": True, "valign": "top", "align": "left"} if is_summary else {}
    style = cache(lambda digits: book.add_format(layout | {"num_format": digits}))
    sheet.freeze_panes(1, 0)
    if title == "Links" and not any(columns.values()):
        sheet.hide()  # programs may expect the sheet
    for column, (name, values) in enumerate(columns.items()):
        widest = max(len(each) if isinstance(each, str) else 0 for each in [name, *values[:200]])
        sheet.set_column(column, column, min(max(14, widest + 3), SUMMARY_WIDTH if is_summary else 40))
        _write_text(sheet, 0, column, name, book.add_format({"bold": True}))
        is_rounded = title.partition(" ")[0] not in ("Sites", "Clients") or name in _AMOUNTS
        for row, value in enumerate(values, 1):
            if isinstance(value, Measure) and math.isfinite(value):
                unit, factor = shown_unit(value.unit)
                sheet.write_number(
                    row, column, factor * value, style(f'#,##0.0{"0" * (unit in ("km", "mi", "h"))}" {unit}"')
                )
            elif isinstance(value, float) and math.isfinite(value):
                sheet.write_number(row, column, value, style(_digits(value)) if is_rounded else None)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int) and abs(value) < 1e15:  # a spreadsheet would round a longer one
                sheet.write_number(row, column, value)
            elif value is not None:
                _write_text(sheet, row, column, cell(value), style("General") if is_summary else None)


def _digits(value: float) -> str:
    """Return a number format that shows about three significant digits, and all those before the decimal point."""
    return "#,##0" if abs(value) >= 100 or not value % 1 else "0.0#" if abs(value) >= 0.1 else "General"


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = xml_text(text)
    if 2 * len(text) > MOST_CHARACTERS and len(units := text.encode("utf-16-le")) > 2 * MOST_CHARACTERS:
        text = units[: 2 * (MOST_CHARACTERS - len(CUT))].decode("utf-16-le", "ignore") + CUT  # an emoji takes two units
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy this into the file as markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)
