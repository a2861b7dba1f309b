"""Save results and tables, in the format that the file extension names."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError, import_extra
from .._core.results.result import Result
from .._core.system.files import check_writable, making, write_atomically

if TYPE_CHECKING:
    from .._core.results.table import Table

IMAGES = ".png", ".svg", ".pdf"

Writer = Callable[[Any, str], str | bytes]  # takes a result or a table, and the user's title


def _late(module: str, function: str, *more: str, titled: bool = True) -> Writer:
    """Return a writer whose module is imported when it is first called."""

    def write(value: Any, title: str) -> str | bytes:
        return getattr(import_module(f"{__name__}.{module}"), function)(value, *[title] * titled, *more)

    return write


SITE_WRITERS = {".csv": _late("exports", "sites_csv", titled=False), ".gpx": _late("waypoints", "gpx")}
RESULT_WRITERS: dict[str, Writer] = {
    ".json": lambda result, _: result.to_json(),
    ".csv": _late("exports", "assignments_csv", titled=False),
    ".xlsx": _late("workbook", "result_workbook"),
    ".geojson": _late("layers", "geojson", titled=False),
    ".gpkg": _late("layers", "geopackage", titled=False),
    ".kml": _late("waypoints", "kml"),
    ".gpx": SITE_WRITERS[".gpx"],
    ".html": _late("pages.report", "page"),
    **{ending: _late("maps.figures", "map_image", ending[1:]) for ending in IMAGES},
}
TEXT_TABLE_WRITERS: dict[str, Writer] = {
    ".json": lambda table, _: table.to_json(),
    ".csv": lambda table, _: table.to_csv(),
    ".xlsx": _late("workbook", "table_workbook"),
    ".md": lambda table, _: table.to_markdown(),
    ".tex": lambda table, _: table.to_latex(),
    ".html": _late("pages.tables", "table_page"),
}
TABLE_WRITERS = TEXT_TABLE_WRITERS | {ending: _late("charts", "table_image", ending[1:]) for ending in IMAGES}


def check_output(path: Path, writers: dict[str, Writer]) -> Writer:
    """Return the writer for this path. Raise an InputError now if it is already clear that writing would fail."""
    if (ending := path.suffix.lower()) not in writers:
        raise InputError(f"{path}: the ending does not name a format; use {', '.join(writers)}")
    if ending in IMAGES:
        import_extra("matplotlib", "plot", f"writing {ending}")
    if ending == ".xlsx":
        import_extra("xlsxwriter", "excel", "writing a workbook")
    if ending == ".gpkg":
        for module in ("pyogrio", "geopandas"):
            import_extra(module, "geo", "writing a GeoPackage")
    check_writable(path)
    return writers[ending]


def save(
    value: "Result | Table", path: str | os.PathLike[str], *, title: str | None = None, sites_only: bool = False
) -> None:
    """Write a result or a table to a file. If writing fails, no partial file is left.

    Args:
        value: A `Result` or a `Table`.
        path: The file to write. Its extension sets the format: .json .csv .xlsx .geojson .gpkg .kml .gpx .html for a
            result, .json .csv .xlsx .md .tex .html for a table, and .png .svg .pdf for an image of either.
        title: The heading of a page, a map, a chart or a workbook.
        sites_only: Write a result's open sites alone, as .csv or .gpx.

    Example:
        >>> mpif.save(mpif.solve(mpif.read("example:wildfire", p=3)), "report.html")
    """
    target = Path(path)
    writers = (SITE_WRITERS if sites_only else RESULT_WRITERS) if isinstance(value, Result) else TABLE_WRITERS
    writer = check_output(target, writers)
    with making(target):
        content = writer(value, str(title or ""))
    if target.suffix.lower() == ".csv" and isinstance(content, str) and not content.isascii():
        content = "\ufeff" + content  # without a byte order mark, Excel assumes a local code page
    write_atomically(target, content)
