"""Speeds, which turn lengths into travel times in minutes. A speed is kept in km/h."""

import dataclasses
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpif_base.arrays import Floats

from ..errors import InputError, number, quoted
from .distances import Converted
from .places import Places
from .units import MINUTE, Unit

SLOWEST, FASTEST = 1e-3, 1e6
_KM_PER_HOUR_IN = {r"km ?(?:/|p|per |_)?h(?:r|our)?|kph": 1.0, r"mph|mi(?:les?)? ?(?:/|per )h(?:r|our)?": 1.609344}
_KM_PER_HOUR_IN |= {r"m/s|mps": 3.6, r"knots?|kn|kts?": 1.852}
NO_LENGTHS = "a speed needs lengths, but these distances have no known unit; give --unit, or --crs for x and y"
ALREADY_TIMES = "the distances are times already, so a speed cannot apply to them; leave it out"


@dataclass(frozen=True, eq=False)
class Timed(Converted):
    per_hour: float  # the speed, in the unit of the lengths

    def identity(self) -> Iterable[Any]:
        return (*self.exact.identity(), self.per_hour, 60)

    def _exact_limit(self, limit: Any) -> Any:
        return np.minimum(limit, 1e200) * (self.per_hour / 60 * (1 + 1e-9))

    def _convert(self, lengths: Floats) -> Floats:
        return lengths * 60 / self.per_hour  # in this order, a whole number of minutes comes out exactly


def speed_unit(text: str) -> float | None:
    """Return the km/h in the unit of speed with which the text ends, or None if it ends with none."""
    patterns = _KM_PER_HOUR_IN.items()
    return next((size for unit, size in patterns if re.search(rf"(?<![a-z])({unit})\W*$", text[:100].lower())), None)


def speed_in(text: str, usual_unit: float = 1.0) -> float:
    """Return the km/h in a text such as "25 mph", or NaN if it is no speed. A bare number is in `usual_unit`."""
    found = re.fullmatch(rf"(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?) *({'|'.join(_KM_PER_HOUR_IN)})?", text.strip().lower()[:50])
    speed = float(found[1].replace(",", ".")) * (speed_unit(found[2] or "") or usual_unit) if found else np.nan
    return speed if SLOWEST <= speed <= FASTEST else np.nan


def as_speed(value: Any, what: str) -> float | None:
    if value is not None and np.isnan(speed_in(str(value))):
        raise InputError(f"{what} is {quoted(value)}; give a speed above 0, such as 40km/h, 25mph or 1.4m/s")
    return None if value is None else speed_in(str(value))


def at_speed(places: Places, speed: float | None, walk: float | None) -> Places:
    """Return the places with the clients' trips in minutes. Links keep their lengths."""
    if places.timed_at is not None:
        if (speed, walk) != places.timed_at:
            raise InputError(
                "the speeds on these roads take effect as they are read; give them together with the roads"
            )
        return places
    if walk is not None:
        remedy = "give it together with the roads, as --distances, or give --speed for the whole trip"
        raise InputError(f"--walk is the speed from a place to its road; {remedy}")
    if speed is None:
        return places
    return dataclasses.replace(
        places,
        service=Timed(places.service, per_hour(speed, places.unit)),
        given_unit=MINUTE,
        speed=speed,
        notes=(*places.notes, f"the clients' trips are in minutes, at {number(speed)} km/h"),
    )


def per_hour(speed: Any, unit: Unit | None) -> Any:
    """Convert speeds from km/h to this unit of length per hour."""
    if unit is None or unit.is_time:
        raise InputError(NO_LENGTHS if unit is None else ALREADY_TIMES)
    return speed * (1 / unit.size)
