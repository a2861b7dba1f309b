"""A small table, as text, Markdown, CSV, LaTeX, HTML or JSON."""

import csv
import html
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .result import FORMAT_VERSION, Result, dump_json

Row = Mapping[str, Any]
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$"}
_LATEX |= {"|": "$|$"} | {character: "\\" + character for character in "&%$#_{}"}


def inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula. A plain signed number is left alone."""
    risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r"))
    return "'" + value if risky and not re.fullmatch(r"[-+]\d+([.,]\d+)?", value) else value


def csv_text(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(inert, columns))
    writer.writerows(map(inert, row) for row in rows)
    return stream.getvalue()


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}".rstrip("0").rstrip(".") if 10 <= abs(value) < 1e15 else f"{value + 0.0:.3g}"
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def heading(column: str) -> str:
    return column.replace("_percent", " %").replace("_", " ")


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of plain values: `pandas.DataFrame(table.rows)` works. `details` holds the tables behind it."""

    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()
    details: Mapping[str, "Table"] = field(default_factory=dict)
    results: tuple[Result, ...] = ()
    interrupted: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for row in self.rows for column in row))

    def _cells(self) -> list[list[str]]:
        """The headings and the rows as text, without the columns that are empty throughout."""
        shown = [column for column in self.columns if any(row.get(column) is not None for row in self.rows)]
        return [[heading(column) for column in shown], *([cell(row.get(key)) for key in shown] for row in self.rows)]

    def to_dict(self) -> dict[str, Any]:
        """The rows, the notes and the details' rows, as JSON values."""
        details = {name: [dict(row) for row in table.rows] for name, table in self.details.items()}
        rows = [dict(row) for row in self.rows]
        return {"format_version": FORMAT_VERSION, "rows": rows, "notes": list(self.notes), **details}

    def to_json(self) -> str:
        """`to_dict` as text."""
        return dump_json(self.to_dict())

    def to_csv(self) -> str:
        """The rows, with text that a spreadsheet would run as a formula made inert."""
        columns = self.columns
        values = ([row.get(key) for key in columns] for row in self.rows)
        return csv_text(columns, ([cell(each) if isinstance(each, list) else each for each in row] for row in values))

    def to_markdown(self) -> str:
        """The rows and the notes, without the columns that are empty throughout."""

        def escape(text: str) -> str:
            return re.sub(r"([\\|*_`<>\[\]&])", r"\\\1", " ".join(text.split()))

        head, *body = ([escape(text) for text in line] for line in self._cells())
        lines = ["| " + " | ".join(line) + " |" for line in (head, ["---"] * len(head), *body)]
        return "\n".join(lines) + "\n" + "".join(f"\n{escape(note)}\n" for note in self.notes)

    def to_latex(self) -> str:
        """A `tabular` that needs the booktabs package."""
        cells = self._cells()
        head, *body = (" & ".join(text.translate(str.maketrans(_LATEX)) for text in line) + r" \\" for line in cells)
        opening = r"\begin{tabular}{l" + "r" * (len(cells[0]) - 1) + "}"
        lines = [opening, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines + ["% " + " ".join(note.split()) for note in self.notes]) + "\n"

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells)]
        return "\n".join(["  ".join(map(str.rjust, line, widths)) for line in cells] + list(self.notes))

    def _repr_html_(self) -> str:
        head, *body = ([html.escape(text) for text in line] for line in self._cells())
        lines = ["<tr>" + "".join(f"<th>{text}</th>" for text in head) + "</tr>"]
        lines += ["<tr>" + "".join(f"<td>{text}</td>" for text in line) + "</tr>" for line in body]
        return f"<table>{''.join(lines)}</table>" + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
