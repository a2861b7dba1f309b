"""The ways a call can fail, and small helpers for their messages."""

import difflib
from collections.abc import Iterable, Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy import bool_
    from numpy.typing import NDArray


class InputError(ValueError):
    """Bad input or usage. The message is one line with the place, the cause and the remedy."""


class VerificationError(RuntimeError):
    """An answer contradicts the independent check or a certified optimum. This is a fault to report."""


class Infeasible(Exception):
    """A proof, in words and numbers, that there is no plan. Users get it as a result."""


def first_fault(faults: "NDArray[bool_]") -> int | None:
    """The position of the first fault, counted along the rows, if there is any."""
    return int(faults.argmax()) if faults.any() else None


def number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) < 1e7 or abs(value) >= 1e15 else f"{value:,.2f}".removesuffix(".00")


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(text: object) -> str:
    """Users' text, cut short and safe to show on one line."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def suggestion(wrong: str, choices: Iterable[str], most: int = 12) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(wrong, choices[:2000], n=1, cutoff=0.75)
    return f"did you mean {quoted(close[0])}?" if close else f"choose from {some(choices, most)}"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        remedy = f"in mpif's source folder run: pip install '.[{extra}]'"
        raise InputError(f"{purpose} needs the '{extra}' extra, mpif[{extra}]; {remedy}") from None
