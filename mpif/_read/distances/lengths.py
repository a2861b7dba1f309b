"""Distances that are written with their unit, as in `4 km` or `1 h 5 min`, or as a clock time, as in `00:04:00`."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence

from ..._core.errors import quoted
from ..._core.geometry.units import ANY_UNIT, MINUTE, UNITS, Unit, named_unit
from ..remarks import Doubt
from ..tables.numbers import read_numbers, rough_numbers
from ..tables.table import Sheet, Typed

_CLOCK = re.compile(r"(?:(\d{1,9}) days?,? \+?)?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_PARTS = re.compile(
    r"(?i)(?:PT)?(?:(\d{1,9}) ?d(?:ays?)? ?)?(?:(\d{1,9}) ?h(?:ours?|rs?)? ?)?(?:(\d{1,9}) ?m(?:in(?:ute)?s?)? ?)?"
    r"(?:(\d{1,9}(?:\.\d+)?) ?s(?:ec(?:ond)?s?)?)?"
)
_WITH_UNIT = re.compile(rf"(?i)([\d.,'’\s]{{0,40}}\d)\s*({ANY_UNIT})\.?")


def as_minutes(cell: str) -> float | None:
    """Return a time that is written in days, hours, minutes and seconds. A single part is left to `_WITH_UNIT`."""
    found = _CLOCK.fullmatch(cell) or _PARTS.fullmatch(cell)
    if found is None or not any(parts := found.groups()):
        return None
    if sum(map(bool, parts)) == 1 and _WITH_UNIT.fullmatch(cell):
        return None
    return sum(float((part or "0").replace(",", ".")) * size for part, size in zip(parts, (86400, 3600, 60, 1))) / 60


def convert_units(sheet: Sheet, columns: Sequence[str], named: Unit | None = None) -> Unit | None:
    """Replace the cells that state a unit by numbers in one unit, and return that unit.

    It is the one that the column's name gives, which is `named`, or else the most frequent one.
    """
    if not any(re.search(r"[:dhkmstDHKMST]", "".join(sheet.columns[name])) for name in columns):
        return named
    digits, units = {name: list(sheet.columns[name]) for name in columns}, dict[tuple[str, int], Unit]()
    for name, cells in digits.items():
        for at, cell in enumerate(cells):
            if (minutes := as_minutes(cell)) is not None:
                cells[at], units[name, at] = Typed(minutes), MINUTE
            elif found := _WITH_UNIT.fullmatch(cell):
                cells[at], units[name, at] = found[1], named_unit(found[2])
    if not units:
        return named
    if (named and named.is_time) or any(unit.is_time for unit in units.values()):  # then 5m is five minutes
        units = {key: MINUTE if unit == UNITS["m"] else unit for key, unit in units.items()}
    unit = named or Counter(units.values()).most_common(1)[0][0]
    _require_one_kind(sheet, columns, units, unit, named is not None)
    values = read_numbers(dataclasses.replace(sheet, columns=sheet.columns | digits), columns, blank=float("inf"))
    for name, numbers in zip(columns, values):
        sheet.columns[name] = [
            Typed(value * units[name, at].size / unit.size) if (name, at) in units else cell
            for at, (cell, value) in enumerate(zip(sheet.columns[name], numbers.tolist()))
        ]
    sheet.notes.append(f"the distances are in {unit.name}")
    return unit


def _require_one_kind(
    sheet: Sheet, columns: Sequence[str], units: dict[tuple[str, int], Unit], unit: Unit, is_named: bool
) -> None:
    """Refuse a mixture of times and lengths, and a bare number among cells that state their unit."""
    for name in columns:
        for at, (cell, bare) in enumerate(zip(sheet.columns[name], rough_numbers(sheet.columns[name]).tolist())):
            if units.get((name, at), unit).is_time != unit.is_time:
                raise sheet.fault(at, name, f"{quoted(cell)} cannot be given in {unit.name}; use only times or lengths")
            if bare > 0 and not is_named:
                raise sheet.fault(at, name, f"{quoted(cell)} has no unit, though other cells have one; add it")
    if short := [cell for name in columns for cell in sheet.columns[name] if re.fullmatch(r"\d+:\d\d", cell)]:
        doubt = f"times such as {quoted(short[0])} are read as hours and minutes"
        sheet.notes.append(Doubt(f"{doubt}; write them with the hours, the minutes and the seconds, as in 0:04:30"))
