"""Data frames of pandas, GeoPandas, Polars and Arrow, and Parquet files."""

import io
import json
from typing import Any

from ..._core.errors import InputError, import_extra, quoted
from ..._core.geometry.coordinates import WGS84
from ..._core.geometry.places import plain_columns
from ..._core.system.memory import require_memory
from ..gis import shapes
from ..text import check_unpacked_size
from .table import MOST_CELLS, Sheet, as_cell, assemble, columns_sheet

BATCH_BYTES = 50_000_000


def frame_sheet(frame: Any) -> Sheet:
    if hasattr(frame, "collect"):  # a lazy Polars frame
        frame = frame.collect()
    if hasattr(frame, "to_pydict"):
        return _arrow_sheet(frame)
    if hasattr(frame, "itertuples"):
        return _pandas_sheet(frame)
    try:
        return columns_sheet(plain_columns(frame), len(frame))
    except (AttributeError, TypeError):
        raise InputError(f"a {type(frame).__name__} cannot be read; give a frame of pandas, Polars or Arrow") from None


def _pandas_sheet(frame: Any) -> Sheet:
    """Convert a pandas frame. Its index becomes the first column, which is ignored later if it only counts the rows."""
    geometry = getattr(frame, "geometry", None) if hasattr(frame, "crs") else None
    names = [name for name in frame.columns if geometry is None or name != geometry.name]
    header = [frame.index.name or "", *names]
    rows = enumerate(frame[list(dict.fromkeys(names))].itertuples(name=None), 1)
    sheet = assemble([as_cell(name) for name in header], [(at, list(map(as_cell, row))) for at, row in rows], "\t")
    if geometry is not None:
        sheet.locate = lambda: shapes.attach(sheet, list(geometry), shapes.from_shapely, geometry.name)
        sheet.shapes = lambda: list(geometry)
        sheet.has_lines = geometry.geom_type.isin(["LineString", "MultiLineString"]).any()
        sheet.crs = frame.crs and frame.crs.to_wkt()
    return sheet


def parquet_sheet(data: bytes) -> Sheet:
    arrow, parquet = (import_extra(module, "geo", "reading Parquet") for module in ("pyarrow", "pyarrow.parquet"))
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        cells = max(sum(chunk.num_values for chunk in chunks), file.metadata.num_rows * file.metadata.num_columns)
        if cells > MOST_CELLS:
            raise InputError(f"the table has over {MOST_CELLS:,} cells; save only the rows and columns that are needed")
        require_memory(150.0 * cells, f"reading {cells:,} cells")
        check_unpacked_size(len(data), max(25 * cells, sum(chunk.total_uncompressed_size for chunk in chunks)))
        # A long text that is stored once can repeat in every row, so unpack in batches and check the size after each.
        longest = max((chunk.total_uncompressed_size for chunk in chunks if "ARRAY" in chunk.physical_type), default=1)
        rows = max(BATCH_BYTES // max(longest * file.metadata.num_columns, 1), len(data) // 4096, 1)
        batches, size = [], 0
        for batch in file.iter_batches(min(rows, 65_536), use_threads=False):
            batches.append(batch)
            check_unpacked_size(len(data), size := size + _bytes_as_values(batch))
        return _arrow_sheet(arrow.Table.from_batches(batches, file.schema_arrow))
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"this is not a valid Parquet file ({quoted(error)}); save it again") from None


def _bytes_as_values(batch: Any) -> int:
    """Return the size of a batch in bytes, counting a categorical value once for each row, as Python will store it."""
    return sum(
        (column.dictionary_decode() if hasattr(column, "dictionary") else column).nbytes for column in batch.columns
    )


def _arrow_sheet(table: Any) -> Sheet:
    columns = plain_columns(table)
    if "__index_level_0__" in columns:  # the unnamed index of a pandas frame
        columns = {"": columns.pop("__index_level_0__")} | columns
    name, crs = _geometry_column(table)
    geometries = columns.pop(name, None)
    sheet = columns_sheet({key: values for key, values in columns.items() if name is None or key != "bbox"}, len(table))
    if geometries is not None:
        sheet.locate = lambda: shapes.attach(sheet, geometries, _point_of, str(name))
        sheet.shapes = lambda: shapes.as_shapely(sheet, geometries)
        sheet.has_lines = any(map(shapes.is_line, geometries))
        sheet.crs = crs
    return sheet


def _geometry_column(table: Any) -> tuple[Any, str | None]:
    """Return the name and the CRS of the geometry column, from the GeoParquet or GeoArrow metadata."""
    try:
        if geo := json.loads((table.schema.metadata or {}).get(b"geo", "{}")):
            return geo["primary_column"], _as_text(geo["columns"][geo["primary_column"]].get("crs", WGS84))
        for field in table.schema:
            tags = field.metadata or {}
            if tags.get(b"ARROW:extension:name", b"").startswith(b"geoarrow."):
                return field.name, _as_text(json.loads(tags.get(b"ARROW:extension:metadata") or "{}").get("crs"))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("the metadata of its geometry is damaged; save it again") from None
    return None, None


def _as_text(crs: Any) -> str | None:
    return json.dumps(crs) if isinstance(crs, dict) else crs


def _point_of(geometry: Any) -> shapes.Spot:
    if isinstance(geometry, dict) and "x" in geometry:
        return geometry["x"], geometry["y"]
    if isinstance(geometry, list):
        if len(geometry) not in (2, 3) or not isinstance(geometry[0], float):
            raise ValueError("areas are read only as WKB, which is GeoParquet's usual encoding")
        return geometry
    return shapes.from_wkb(geometry)
