"""Units of length and of time: how they are named, converted and shown."""

import math
import re
from typing import Any, NamedTuple

from ..errors import InputError, number, quoted, suggestion


class Unit(NamedTuple):
    size: float  # in kilometres, or in seconds for a time
    is_time: bool = False
    speed: float | None = None  # in km/h, if one speed relates the problem's lengths to its times

    @property
    def name(self) -> str:
        """The unit's symbol, or an empty text for a rare unit."""
        return next((name for name, unit in UNITS.items() if self.is_like(unit)), "")

    def is_like(self, other: "Unit") -> bool:
        return self.is_time == other.is_time and math.isclose(self.size, other.size, rel_tol=1e-4)


UNITS = {"km": Unit(1.0), "m": Unit(0.001), "mi": Unit(1.609344), "ft": Unit(0.0003048)}
UNITS |= {"s": Unit(1.0, True), "min": Unit(60.0, True), "h": Unit(3600.0, True)}
METRE, SECOND, MINUTE = UNITS["m"], UNITS["s"], UNITS["min"]
_SPELLINGS = {
    "km": "km|kilomet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "mi": "mi|miles?",
    "ft": "ft|feet|foot",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
ANY_UNIT = "|".join(_SPELLINGS.values())


def _spelt(word: str) -> Unit | None:
    return next((UNITS[name] for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word.lower())), None)


def named_unit(word: Any) -> Unit:
    if (unit := _spelt(str(word).strip())) is None:
        raise InputError(f"there is no unit {quoted(word)}; {suggestion(str(word), UNITS, len(UNITS))}")
    return unit


def split_unit(text: str) -> tuple[str, Unit | None]:
    """Split an amount such as "10min" into its digits and its unit, if it has one."""
    found = re.fullmatch(rf"(?i)(.*?[\d.]) *({ANY_UNIT})", text.strip()[:100])
    return (found[1], _spelt(found[2])) if found else (text, None)


def unit_of_column(name: str) -> Unit | None:
    """Return the unit in which a column's name ends, as in "Total_Minutes" or "range (km)"."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name[:100]) or [""]
    unit = _spelt(words[-1])
    may_be_minutes = words[-1].lower() == "m" and re.search("(?i)time|duration", name)
    return None if may_be_minutes or (len(words) == 1 and len(words[0]) == 1) else unit


def rough(value: float) -> str:
    """Format a number with three significant digits, or with all its integer digits if it has more."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{float(f'{value:.3g}'):,g}"


def shown_unit(unit: Unit | None) -> tuple[str, float]:
    """Return the name of the unit in which charts and workbooks show distances, and the factor that converts to it."""
    return ("min", 1 / 60) if unit == SECOND else (unit.name if unit else "", 1.0)


def in_words(value: float, unit: Unit | None) -> str:
    """Format a distance with its unit. Seconds from one minute up are shown as minutes, and a few metres as such."""
    if unit and unit.name == "km" and 0 < value < 0.1:
        return f"{rough(1000 * value)} m"
    if unit == SECOND and value >= 60:
        return f"{rough(round(value / 60, 1))} min"
    return f"{rough(value)} {unit.name if unit else ''}".strip()


def in_full(value: float, unit: Unit | None) -> str:
    """Format a limit with its unit, and with all its digits. Seconds are shown as minutes if that adds few digits."""
    if unit == SECOND and value >= 60 and value % 6 == 0:
        return f"{number(value / 60)} min"
    return f"{number(value)} {unit.name if unit else ''}".strip()


class Measure(float):
    """A number in a table, which is printed with its unit."""

    unit: Unit


def measure(value: float | None, unit: Unit | None) -> float | None:
    if value is None or unit is None or not unit.name:
        return value
    measured = Measure(value)
    measured.unit = unit
    return measured
