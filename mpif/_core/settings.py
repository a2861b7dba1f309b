"""The keywords that describe a problem, and how each value is validated."""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat, SupportsIndex, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .distances import Distances
from .errors import InputError, quoted, suggestion
from .places import LARGEST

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
)
_KILOMETRES_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}

Amount = SupportsFloat | str  # a length may carry a unit, as in "5km"
Id = str | SupportsIndex


class Settings(TypedDict, total=False):
    """`Problem` explains each."""

    problem: str
    kind: str
    p: SupportsFloat | str | None
    r: Amount | None
    root: Id | None
    charge_root: bool | None
    cover_radius: Amount | None
    alpha: Amount | None
    budget: Amount | None
    max_distance: Amount | None
    open: Id | Iterable[object] | None
    closed: Id | Iterable[object] | None
    demands: ArrayLike | Mapping[Any, Any] | None
    costs: ArrayLike | Mapping[Any, Any] | None
    round: str | None
    name: str


def named_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under the names of a problem's fields."""
    named = {"kind" if key == "problem" else key: value for key, value in settings.items()}
    known = ("demands", "costs", "name", *RULES)
    for key in named:
        if key not in known:
            raise InputError(f"there is no setting {quoted(key)}; {suggestion(key, known, len(known))}")
    return named


def as_count(value: Any) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or value < 1 or value % 1 != 0:
        raise InputError(f"p is {value!r}; give a whole number, 1 or more")
    return int(float(value))


def as_amount(value: Any, what: str, scale: Distances | None = None, unlimited: bool = False) -> float | None:
    """A number from 0 up. A length on the given scale may be text with a unit."""
    if value is None:
        return None
    digits, factor = value, 1.0
    if isinstance(value, str) and scale is not None and (unit := re.search(r"(km|mi|m|ft)\s*$", value.lower())):
        if scale.unit_km is None:
            raise InputError(
                f"{what} is {quoted(value)}, but these distances have no known unit; "
                "give a bare number in the unit of your data, or say with --crs what x and y are"
            )
        digits, factor = value[: unit.start()], _KILOMETRES_IN[unit[1]] / scale.unit_km
    try:
        amount = float(digits) * factor
    except (TypeError, ValueError, OverflowError):
        amount = np.nan
    if not (0 <= amount <= LARGEST or (unlimited and amount == np.inf)):
        raise InputError(f"{what} is {quoted(value)}; give a number, 0 or more")
    return min(amount, LARGEST)
