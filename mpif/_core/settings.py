"""The keywords that describe a problem, and how each value is validated."""

import hashlib
import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, SupportsFloat, SupportsIndex, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, quoted, suggestion
from .geometry.places import LARGEST, Places
from .geometry.units import METRE, Unit, split_unit

RULES = (
    "kind",
    "p",
    "r",
    "root",
    "charge_root",
    "cover_radius",
    "alpha",
    "budget",
    "max_distance",
    "open",
    "closed",
    "round",
    "cover_share",
    "survivable",
    "capacitated",
    "capacity",
    "terrain",
    "mast_height",
    "client_height",
    "frequency",
    "cost",
    "missing_terrain",
    "terrain_unit",
    "below_sea_level",
    "max_hops",
    "cover_times",
    "unit",
    "min_spacing",
    "set_back",
    "quota",
    "constraints",
    "speed",
    "walk",
)
CLIENT_LIMITS, LINK_LIMITS = ("cover_radius", "max_distance", "set_back"), ("r", "min_spacing")  # rules with units
_MEGAHERTZ_IN = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
LOWEST_FREQUENCY = 25  # in MHz. Longer waves need no line of sight, and a lower number probably means GHz.

Amount = SupportsFloat | str  # a length may carry a unit, as in "5km"
Id = str | SupportsIndex


class Settings(TypedDict, total=False):
    """The keywords that describe a problem. `Problem` explains each of them."""

    problem: str
    kind: str
    p: SupportsFloat | str | None
    r: Amount | None
    root: Id | Iterable[object] | None
    charge_root: bool | None
    cover_radius: Amount | None
    alpha: Amount | None
    budget: Amount | None
    max_distance: Amount | None
    open: Id | Iterable[object] | None
    closed: Id | Iterable[object] | None
    demands: ArrayLike | Mapping[Any, Any] | None
    costs: ArrayLike | Mapping[Any, Any] | None
    cost: Amount | None
    round: str | None
    cover_share: Amount | None
    survivable: bool | None
    capacitated: bool | None
    capacity: Amount | None
    terrain: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
    mast_height: Amount | None
    client_height: Amount | None
    frequency: Amount | None
    missing_terrain: str | None
    terrain_unit: str | None
    below_sea_level: str | None
    capacities: ArrayLike | Mapping[Any, Any] | None
    loads: ArrayLike | Mapping[Any, Any] | None
    max_hops: SupportsFloat | str | None
    cover_times: SupportsFloat | str | None
    cover_radii: ArrayLike | Mapping[Any, Any] | None
    unit: str | None
    min_spacing: Amount | None
    set_back: Amount | None
    quota: str | Iterable[str] | Mapping[str, Any] | None
    constraints: Any  # several of `mpif.Constraint`, a path or a data frame
    speed: Amount | None
    walk: Amount | None
    name: str


def named_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings under the field names of `Problem`. An unknown setting raises an InputError."""
    named = {"kind" if key == "problem" else key: value for key, value in settings.items()}
    known = ("demands", "costs", "capacities", "loads", "cover_radii", "name", *RULES)
    for key in named:
        if key not in known:
            raise InputError(f"there is no setting {quoted(key)}; {suggestion(key, known, len(known))}")
    return named


def units_of_limits(places: Places) -> dict[str, Unit | None]:
    return dict.fromkeys(CLIENT_LIMITS, places.unit) | dict.fromkeys(LINK_LIMITS, places.link_unit)


def in_brief(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return stated settings for a label. The constraints become their number, and a hash that tells them apart."""
    if not isinstance(constraints := settings.get("constraints"), list):
        return dict(settings)
    digest = hashlib.sha256(json.dumps(constraints, sort_keys=True).encode()).hexdigest()[:6]
    return {**settings, "constraints": f"{len(constraints)}#{digest}"}


def as_count(value: Any, what: str = "p") -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or value < 1 or value % 1 != 0:
        raise InputError(f"{what} is {value!r}; give a whole number, 1 or more")
    return int(float(value))


def as_fraction(value: Any) -> float:
    """Parse a fraction or a percentage. Return NaN if the value is neither."""
    text = str(value).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return np.nan


def as_share(value: Any) -> float | None:
    if value is not None and not 0 < as_fraction(value) <= 1:
        remedy = "give a fraction above 0 and up to 1, such as 0.95, or a percentage, as in 95%"
        raise InputError(f"the cover share is {quoted(value)}; {remedy}")
    return None if value is None else as_fraction(value)


def as_switch(value: Any, what: str) -> bool:
    """Convert to a boolean. Text is read by its meaning, so that "no" is false."""
    if not isinstance(value, str):
        return bool(value)
    if value.lower() not in ("yes", "true", "1", "no", "false", "0", ""):
        raise InputError(f"{what} is {quoted(value)}; give yes or no")
    return value.lower() in ("yes", "true", "1")


def as_height(value: Any, what: str) -> float | None:
    """Return a height in metres. A number is in metres already, and text may name another unit."""
    return as_length(value, what, METRE)


def as_frequency(value: Any) -> float | None:
    """Return a frequency in MHz. A number without a unit is read as MHz, or as Hz if it is 1e6 or more."""
    if value is None:
        return None
    digits, unit = re.findall(r"(?s)(.*?)([kmg]?hz|)\s*$", str(value).lower())[0]
    try:
        amount = float(digits) * _MEGAHERTZ_IN[unit or ("hz" if float(digits) >= 1e6 else "mhz")]
    except ValueError:
        amount = np.nan
    if not LOWEST_FREQUENCY <= amount < 1e6:
        raise InputError(f"the frequency is {quoted(value)}; give one from 25MHz up, with its unit, as in 2.4GHz")
    return amount


def as_length(value: Any, what: str, unit: Unit | None, unlimited: bool = False) -> float | None:
    """Validate a distance or a time. Text with a unit of its own is converted to `unit`, which is that of the data."""
    digits, own = split_unit(value) if isinstance(value, str) else (value, None)
    if own is None:
        return as_amount(value, what, unlimited)
    if unit is None:
        raise InputError(
            f"{what} is {quoted(value)}, but these distances have no known unit; give a bare number in the unit of "
            "your data, or say with --unit what given distances are in, or with --crs what x and y are"
        )
    if unit.is_time != own.is_time and unit.speed is None:
        kind, example = ("times", "10min") if unit.is_time else ("lengths", "5km")
        raise InputError(f"{what} is {quoted(value)}, but it is compared with {kind}; give one such as {example}")
    try:
        return as_amount(_in_unit(float(digits), own, unit), what, unlimited)
    except (ValueError, InputError):
        raise InputError(f"{what} is {quoted(value)}; give a number, 0 or more") from None


def _in_unit(amount: float, own: Unit, unit: Unit) -> float:
    if unit.speed is None or own.is_time == unit.is_time:
        return amount * (own.size / unit.size)
    if own.is_time:
        return amount * own.size * (unit.speed / unit.size) / 3600
    return amount * (3600 / unit.size) / (unit.speed * (1 / own.size))


def as_amount(value: Any, what: str, unlimited: bool = False) -> float | None:
    """Validate a non-negative number."""
    if value is None:
        return None
    try:
        amount = float(value)
    except (TypeError, ValueError, OverflowError):
        amount = np.nan
    if not (0 <= amount <= LARGEST or (unlimited and amount == np.inf)):
        raise InputError(f"{what} is {quoted(value)}; give a number, 0 or more")
    return min(amount, LARGEST)
