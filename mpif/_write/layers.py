"""A plan for GIS programs: GeoJSON and GeoPackage, in the input's CRS."""

import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

from .._core.errors import import_extra
from .._core.geometry.coordinates import WGS84, crs_authority
from .._core.problem import places_of
from .._core.results.features import FEATURE_KINDS, feature_frame
from .._core.results.result import Result, features_of, problem_of

MOST_COLUMNS = 1990  # SQLite allows 2,000


def geojson(result: Result) -> str:
    crs, member = places_of(problem_of(result)).crs, ""
    if crs not in (None, WGS84):  # as GDAL writes and reads it
        authority = crs_authority(str(crs))
        name = "urn:ogc:def:crs:{}::{}".format(*authority) if authority else crs
        member = f'"crs": {json.dumps({"type": "name", "properties": {"name": name}})}, '
    features = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features_of(result))
    return f'{{"type": "FeatureCollection", {member}"features": [\n{features}\n]}}\n'


def geopackage(result: Result) -> bytes:
    """Return a GeoPackage with a layer for each kind of feature that the plan has."""
    ogr, crs = import_extra("pyogrio", "geo", "writing a GeoPackage"), places_of(problem_of(result)).crs
    features = list(features_of(result))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "plan.gpkg")
        for kind in FEATURE_KINDS:
            if len(frame := feature_frame(features, kind, crs)):
                ogr.write_dataframe(
                    _with_distinct_names(_within_column_limit(frame)), path, layer=f"{kind}s", driver="GPKG"
                )
        return path.read_bytes()


def _within_column_limit(frame: Any) -> Any:
    """Merge the columns beyond SQLite's limit into one JSON column, `more_columns`."""
    names = [name for name in frame.columns if name != frame.geometry.name]
    if not (rest := names[MOST_COLUMNS:]):
        return frame
    rows = frame[rest].astype(object).where(frame[rest].notna(), None).to_dict("records")
    return frame.drop(columns=rest).assign(more_columns=[json.dumps(row, ensure_ascii=False) for row in rows])


def _with_distinct_names(frame: Any) -> Any:
    """Rename columns that would clash. A GeoPackage ignores case in names, and reserves `fid` and `geom`."""
    taken, names = {"fid", "geom"}, []
    for name in frame.columns:
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        names.append(name)
    return frame.set_axis(names, axis="columns")
