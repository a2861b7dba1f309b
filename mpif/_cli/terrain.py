"""The command that proposes sites from a terrain."""

from pathlib import Path
from typing import Annotated

import typer

from .arguments import BelowSeaLevel, MissingTerrain, TerrainUnit, flag
from .saving import check_outputs


def sites(
    terrain: Annotated[list[str], typer.Argument(metavar="TERRAIN...", help="Elevation files, or example:valley.")],
    count: Annotated[int, flag("-n", metavar="N", help="How many. Default: 50.")] = 50,
    output: Annotated[
        Path | None, flag("-o", "--output", metavar="OUT.csv", help="By default they are printed.")
    ] = None,
    missing_terrain: MissingTerrain = None,
    terrain_unit: TerrainUnit = None,
    below_sea_level: BelowSeaLevel = None,
) -> None:
    """Propose well-spread candidate sites on high ground, as a table that --sites reads."""
    from .._core.terrain.ground import Interpretation
    from .._read.rasters.elevations import read_ground
    from .._study.instances.summits import propose_sites
    from .._write import TABLE_WRITERS, save
    from . import display

    check_outputs([output] if output else [], {".csv": TABLE_WRITERS[".csv"]}, terrain)
    notes: list[str] = []
    stated = Interpretation(missing_terrain, terrain_unit, below_sea_level).checked()
    table = propose_sites(read_ground(tuple(terrain), None, notes, stated), count, notes)
    display.say(notes)
    if output is None:
        print(table.to_csv().replace("\r\n", "\n"), end="")  # standard output translates line endings
    else:
        save(table, output)
        highest, lowest = table.rows[0]["elevation"], table.rows[-1]["elevation"]
        print(f"{count:,} sites are in {output}, from {highest:g} m down to {lowest:g} m")
