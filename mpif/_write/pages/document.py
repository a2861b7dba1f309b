"""The parts that all pages share. Each function escapes the text that it is given, unless it is named `body`."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from ..._core.errors import number
from ..._core.geometry.units import Measure, rough
from ..._core.results.cells import cell
from ..._core.results.table import Table, grouped

_HERE = Path(__file__).parent
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def styled(body: str) -> str:
    return f'<style>{(_HERE / "page.css").read_text()}</style><div class="mpif">{body}</div>'


def document(title: str, body: str, *scripts: str) -> str:
    script = "".join((_HERE / name).read_text() for name in ("tables.js", *scripts))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{escape(title)}</title></head>\n'
        f"<body>{styled(f'<h1>{escape(title)}</h1>{body}')}\n<script>{script}</script></body></html>\n"
    )


def section(title: str, *body: str) -> str:
    """Return the parts below a heading, or nothing if they are all empty."""
    return f"<h2>{escape(title)}</h2>{''.join(body)}" if any(body) else ""


def paragraphs(*texts: str, kind: str = "") -> str:
    start = f'<p class="{kind}">' if kind else "<p>"
    return "".join(f"{start}{escape(text)}</p>" for text in texts if text)


def figures(lines: Mapping[str, str]) -> str:
    cards = (f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in lines.items())
    return f"<dl>{''.join(cards)}</dl>"


def readable(table: Table, headings: Mapping[str, str | None] | None = None) -> str:
    """Return a table with its numbers rounded for a reader. `headings` renames columns, or drops those given None."""
    names = {key: name for key in table.columns if (name := (headings or {}).get(key, key))}
    rows = tuple(_with_arrows({name: _rounded(key, row.get(key)) for key, name in names.items()}) for row in table)
    return Table(rows, table.notes)._repr_html_() if rows else ""


def _with_arrows(row: dict[str, Any]) -> dict[str, Any]:
    """Join each figure's columns for before and after into one."""
    joined: dict[str, Any] = {}
    for key, value in row.items():
        name = key.removesuffix(grouped("", "after"))
        if name != key and (before := cell(joined.pop(grouped(name, "before")))) != cell(value):
            value = f"{before} → {cell(value)}"
        joined[name] = value
    return joined


def _rounded(key: str, value: Any) -> Any:
    if isinstance(value, Measure | bool) or not isinstance(value, int | float):
        return value
    if "%" in key or "percent" in key:
        return f"{min(value, 99.9) if value < 100 else value:,.1f}" if abs(value) >= 0.1 else rough(value)
    if key in ("lat", "lon"):
        return f"{value:.6f}"
    return number(round(value, 6)) if key in ("x", "y", "bearing", "back_bearing") else rough(value)
