"""Tables of a census grid, whose only coordinates are in the codes of the cells, as INSPIRE defines them."""

import re

import numpy as np

from ..._core.errors import quoted
from ..remarks import Doubt
from .layout import margin_roles
from .points import coordinate_columns, has_shapes
from .roles import Roles, plain
from .table import Sheet, as_cell

USUAL_CRS = "EPSG:3035"  # of the European grid
_CODE = re.compile(
    r"(?i)(?:[A-Z]{2}_)?(?:CRS(?P<crs>\d{4,5})RES)?(?P<size>[1-9]\d{0,5})(?P<unit>k?m)"
    r"(?:N(?P<north>\d{1,8})E(?P<east>\d{1,8})|E(?P<x>\d{1,8})N(?P<y>\d{1,8}))"
)
_GRID_WORDS = re.compile(r"gri?d|gitter|cell|idcar|spatial")
FARTHEST = 2e7  # metres; no coordinate on Earth is larger


def locate_cells(sheet: Sheet, roles: Roles, crs_given: str | None, is_sure: bool = True) -> None:
    """Put each row at the centre of its cell, if it has no other position. `is_sure` says that the rows are places."""
    column = next((name for name, cells in sheet.columns.items() if _CODE.fullmatch(cells[0])), None)
    if column is None or coordinate_columns(sheet, roles)[0] or has_shapes(sheet, roles):
        return
    if not (is_sure or _GRID_WORDS.search(plain(column)) or margin_roles(list(sheet.columns), roles)):
        return  # it may be a matrix with a row for each cell
    codes = [_CODE.fullmatch(cell) for cell in sheet.columns[column]]
    stated = codes[0] and codes[0]["crs"]

    def locate() -> None:
        centres = []
        for at, code in enumerate(codes):
            if code is None or code["crs"] != stated:
                cause = f"{quoted(sheet.columns[column][at])} is no code of a cell in this grid"
                raise sheet.fault(at, column, f"{cause}; correct it, or remove the row")
            centres.append(_centre(code))
        east, north, sizes = zip(*centres)
        sheet.columns |= {"geometry.x": list(map(as_cell, east)), "geometry.y": list(map(as_cell, north))}
        if len(set(sizes)) == 1:
            sheet.cell = (east[0], north[0]) + sizes[0] / 2 * np.array([[-1, 1], [1, 1], [-1, -1]])
        sheet.notes.append(f"each place is at the centre of the cell that its {quoted(column)} names")
        if not stated and crs_given is None:
            sheet.notes.append(Doubt(f"the cells' codes name no CRS, and are taken to be in {USUAL_CRS}; give --crs"))

    sheet.key = column
    sheet.locate, sheet.crs, sheet.usual_crs = locate, stated and f"EPSG:{stated}", USUAL_CRS


def _centre(code: re.Match[str]) -> tuple[float, float, float]:
    """Return the cell's centre and size in metres.

    A code gives the lower left corner. A short one leaves out as many zeros as the size ends in.
    """
    size = int(code["size"]) * (1000 if code["unit"].lower() == "km" else 1)
    east, north = int(code["east"] or code["x"]), int(code["north"] or code["y"])
    scale = 10 ** (len(str(size)) - len(str(size).rstrip("0")))
    scale = 1 if code["crs"] or scale * max(east, north) > FARTHEST else scale
    return scale * east + size / 2, scale * north + size / 2, size
