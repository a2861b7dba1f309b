"""The bundled examples, and the settings that each of them states."""

from pathlib import Path
from typing import Any

from .._core.errors import InputError, suggestion

EXAMPLES: dict[str, dict[str, Any]] = {"wildfire": {"p": 14, "r": 7.0}, "valley": {}, "pmed": {}}


def example_file(label: str, *endings: str) -> Path:
    folder, name = Path(__file__).parent.parent / "_data", label.removeprefix("example:")
    files = {each: path for each in EXAMPLES for ending in endings if (path := folder / (each + ending)).exists()}
    if name not in files:
        raise InputError(f"there is no such example; {suggestion(name, files)}")
    return files[name]
