"""A small table, as text, Markdown, CSV, LaTeX, HTML or JSON."""

import csv
import html
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .cells import PrintedColumn, View, cell, groups_of, in_blocks, printed_columns
from .latex import to_latex
from .result import FORMAT_VERSION, Result, dump_json

Row = Mapping[str, Any]
TEXT_WIDTH = 100  # the groups of columns that do not fit are printed below the others


def inert(value: Any) -> Any:
    """Escape text that a spreadsheet would run as a formula. A plain signed number is left unchanged."""
    risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r"))
    return "'" + value if risky and not re.fullmatch(r"[-+]\d+([.,]\d+)?", value) else value


def csv_text(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(inert, columns))
    writer.writerows(map(inert, row) for row in rows)
    return stream.getvalue()


def filled_columns(table: "Table") -> dict[str, list[Any]]:
    """Return the values of each column that is not empty in every row."""
    columns = {key: [row.get(key) for row in table.rows] for key in table.columns}
    return {key: values for key, values in columns.items() if any(value is not None for value in values)}


def grouped(group: str, column: str) -> str:
    """Return the key of a column that is printed under a heading shared with its neighbours."""
    return f"{group}: {column}"


def _as_text(columns: Sequence[PrintedColumn]) -> list[str]:
    widths = [max(map(len, [column.heading, *column.cells])) for column in columns]
    above = []
    for group, span in groups_of(columns):
        widths[span[0]] += max(0, len(group) - sum(widths[at] + 2 for at in span) + 2)
        above.append(group.center(sum(widths[at] + 2 for at in span) - 2, "-" if group else " "))
    lines = zip(*([column.heading, *column.cells] for column in columns))
    return [*(["  ".join(above)] if above else []), *("  ".join(map(str.rjust, line, widths)) for line in lines)]


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of plain values, so that `pandas.DataFrame(table)` works. `details` holds the supporting tables."""

    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()
    details: Mapping[str, "Table"] = field(default_factory=dict)
    results: tuple[Result, ...] = ()
    interrupted: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for row in self.rows for column in row))

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def _view(self, for_a_paper: bool) -> View:
        """Return what a terminal shows, or LaTeX. The other formats have all the columns."""
        return View(self.rows)

    def _printed(self) -> list[PrintedColumn]:
        return printed_columns(View(self.rows))

    def _tests(self) -> list["Table"]:
        """Return the significance tests that have something to test. They follow the table in Markdown and LaTeX."""
        tests = self.details.get("tests", Table(()))
        return [replace(tests, rows=rows)] if (rows := shown_rows(tests)) else []

    def to_dict(self) -> dict[str, Any]:
        """Return the rows, the notes and the rows of each table in `details`, as JSON values."""
        details = {name: [dict(row) for row in table.rows] for name, table in self.details.items()}
        rows = [dict(row) for row in self.rows]
        return {"format_version": FORMAT_VERSION, "rows": rows, "notes": list(self.notes), **details}

    def to_json(self) -> str:
        """Return `to_dict()` as JSON text."""
        return dump_json(self.to_dict())

    def to_csv(self) -> str:
        """Return the rows as CSV. Text that a spreadsheet would run as a formula is escaped."""
        columns = self.columns
        values = ([row.get(key) for key in columns] for row in self.rows)
        return csv_text(columns, ([cell(each) if isinstance(each, list) else each for each in row] for row in values))

    def to_markdown(self) -> str:
        """Return the rows and the notes as Markdown, followed by any significance tests."""

        def escape(text: str) -> str:
            return re.sub(r"([\\|*_`<>\[\]&$~])", r"\\\1", " ".join(text.split()))

        columns = [
            [escape(column.title), "---:" if column.numeric else "---", *map(escape, column.cells)]
            for column in self._printed()
        ]
        rows = "".join("| " + " | ".join(line) + " |\n" for line in zip(*columns))
        notes = [escape(note) + "\n" for note in self.notes]
        return "\n".join([rows, *notes, *(table.to_markdown() for table in self._tests())])

    def to_latex(self) -> str:
        """Return LaTeX that fits a page, followed by any significance tests. It needs the booktabs package."""
        own = to_latex(self._view(True)) + "".join(f"% {' '.join(note.split())}\n" for note in self.notes)
        return "\n\\medskip\n".join([own, *(table.to_latex() for table in self._tests())])

    def __repr__(self) -> str:
        columns = printed_columns(self._view(False))
        blocks = in_blocks(columns, lambda block: not groups_of(columns) or len(_as_text(block)[0]) <= TEXT_WIDTH)
        lines = [line for block in blocks for line in ("", *_as_text(block))]
        return "\n".join([*lines[1:], *self.notes])

    def _repr_html_(self) -> str:
        columns = self._printed()
        lines = ["".join(f"<th>{html.escape(column.title)}</th>" for column in columns)]
        rows = zip(*(column.cells for column in columns))
        lines += ["".join(f"<td>{html.escape(text)}</td>" for text in row) for row in rows]
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return f"<table>{body}</table>" + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)


def shown_rows(table: Table) -> tuple[Row, ...]:
    return tuple(table._view(False).rows)  # noqa: SLF001 (private only towards users)
