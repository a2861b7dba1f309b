"""The function `read`, which builds a problem from files or data frames."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from .._core.errors import InputError, quoted, suggestion
from .._core.geometry.coordinates import named_crs
from .._core.geometry.places import Places
from .._core.kinds.obnoxious import Obnoxious
from .._core.labels import Doubts, as_site_list
from .._core.problem import Problem, build
from .._core.rules.linear.constraints import as_constraints
from .._core.rules.several_roots import as_roots
from .._core.settings import Settings, as_count, as_switch, named_settings
from .._core.terrain.ground import Ground, Interpretation
from .areas.polygons import read_areas
from .assembly import assemble
from .rasters.elevations import as_sources, read_ground
from .remarks import Doubt, DoubtOnDemand, OnDemand, OnLinks
from .roads.snapping import SNAPS
from .sources import Reading, open_source
from .tables.layout import LAYOUTS
from .tables.roles import Roles
from .text import naming


class Loaded(NamedTuple):
    label: str
    places: Places
    stated: Mapping[str, Any]
    remarks: Sequence[tuple[str, str]]  # each with the name of its input
    path: Path | None = None  # of the main input, if that is a file

    def problem(self, settings: Mapping[str, Any]) -> Problem:
        """Build the problem. `settings` override what the input states; `open` and `closed` do so site by site."""
        given = named_settings({key: value for key, value in settings.items() if value is not None})
        merged = {"name": Path(self.label).name, **self.stated, **given}
        if "cover_radius" not in given and merged.get("kind") == Obnoxious.name:
            merged.pop("cover_radius", None)  # a file's own radius was not meant to change this objective
        if merged.get("constraints") is not None:  # so that its errors name its own file alone
            merged["constraints"] = as_constraints(merged["constraints"], self.places)
        for key in merged.keys() & {"p", "r", "cover_radius", "max_hops"}:
            merged[key] = None if str(merged[key]).lower() == "none" else merged[key]
        doubts: Doubts = {}
        with naming(self.label):
            listed = {key: as_site_list(given.get(key), self.places.sites, key, doubts) for key in ("open", "closed")}
            named = {*listed["open"], *listed["closed"]}
            roots = as_site_list(as_roots(given.get("root"), self.places.sites, {}), self.places.sites, "root", {})
            for key, names in listed.items():
                kept = [name for name in self.stated.get(key, ()) if name not in named]
                merged[key] = [*(name for name in kept if key == "open" or name not in roots), *names]
            places = self._with_terrain(self._with_remarks("demands" in merged, doubts), merged)
            return build(places, merged, doubts, self.path)

    def _with_terrain(self, places: Places, settings: dict[str, Any]) -> Places:
        """Replace the terrain's paths in `settings` by the terrain itself. Return the places with its remarks added."""
        if settings.get("terrain") is None or isinstance(settings["terrain"], Ground):
            return places
        remarks: list[str] = []
        stated = Interpretation(*map(settings.get, Interpretation._fields)).checked()
        settings["terrain"] = read_ground(as_sources(settings["terrain"]), places, remarks, stated)
        notes, warnings = ([each for each in remarks if isinstance(each, Doubt) == doubt] for doubt in (False, True))
        return dataclasses.replace(places, notes=(*places.notes, *notes), warnings=(*places.warnings, *warnings))

    def _with_remarks(self, has_demands: bool, doubts: Doubts) -> Places:
        """Return the places with the readers' remarks added as notes and warnings.

        A warning about the demands goes to `doubts` instead, so that it is dropped if the demands are replaced.
        """
        notes, warnings, on_links = list[str](), list[str](), list[str]()
        for name, remark in self.remarks:
            if has_demands and isinstance(remark, OnDemand):
                continue
            if isinstance(remark, DoubtOnDemand):
                doubts["demands"] = f"{name}: {remark}"
            elif isinstance(remark, OnDemand):  # append it to the note that lists the columns
                at = max(at for at, note in enumerate(notes) if note.startswith(f"{name}: columns"))
                notes[at] += f"; {remark}"
            else:
                chosen = warnings if isinstance(remark, Doubt) else on_links if isinstance(remark, OnLinks) else notes
                chosen.append(f"{name}: {remark}")
        places = dataclasses.replace(self.places, link_notes=tuple(on_links))
        return dataclasses.replace(places, notes=(*notes, *places.notes), warnings=(*warnings, *places.warnings))


def read_terrain_and_build(places: Places, settings: Mapping[str, Any]) -> Problem:
    return Loaded("problem", places, {}, ()).problem(settings)


def load(
    source: Any,
    sites: Any = None,
    distances: Any = None,
    links: Any = None,
    areas: Any = None,
    reading: Reading | None = None,
) -> Loaded:
    reading = reading or Reading()
    if reading.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is {quoted(reading.decimal)}; give . or ,")
    if reading.layout not in (None, *LAYOUTS):
        raise InputError(f"there is no layout {quoted(reading.layout)}; {suggestion(str(reading.layout), LAYOUTS)}")
    if reading.snap not in (None, *SNAPS):
        raise InputError(f"there is no way to snap {quoted(reading.snap)}; {suggestion(str(reading.snap), SNAPS)}")
    reading = dataclasses.replace(reading, merge_cells=as_count(reading.merge_cells, "--merge-cells"))
    if reading.crs is not None:
        named_crs(reading.crs)  # so that a wrong one is refused even where nothing needs it
    roles = Roles(reading.columns)
    if reading.clip and areas is None:
        raise InputError("--clip drops the places that lie in no area; give the polygons as --areas")
    layer = None if areas is None else read_areas(open_source(areas, "areas", roles, reading), reading)
    main = open_source(source, "points", roles, reading)
    given = {"sites": sites, "distances": distances, "links": links}
    others = [None if each is None else open_source(each, role, roles, reading) for role, each in given.items()]
    sources = [main, *filter(None, others)]
    if (route := others[1] or others[2]) is not None and not any(
        roles.stated("distance", each.columns) for each in sources
    ):
        with naming(route.label):
            roles.check_used(route.columns, only="distance")
    with naming(main.label):
        roles.check_used(name for each in sources for name in each.columns)
        places, stated = assemble(main, others[0], others[1], others[2], layer, roles, reading)
    sources += [layer.source] if layer else []
    remarks = [(Path(each.label).name, remark) for each in sources for remark in dict.fromkeys(each.notes)]
    return Loaded(main.label, places, stated, remarks, main.path)


def read(
    source: Any,
    *,
    sites: Any = None,
    distances: Any = None,
    links: Any = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    crs: str | int | None = None,
    layout: str | None = None,
    merge_cells: int | None = None,
    snap: str | None = None,
    areas: Any = None,
    clip: bool = False,
    **settings: Unpack[Settings],
) -> Problem:
    """Read a problem. The format of each input is recognised by its content.

    Args:
        source: A path, "example:wildfire", a data frame or a NetworkX graph. With `sites`, it lists the clients.
            A raster gives a client for each inhabited cell.
        sites: The candidate sites, if they are not the places of the source.
        distances: The distances from clients to sites: a table with a row for each pair, a matrix or a road network.
        links: The distances between sites, which are compared with `r`, or the pairs of sites that can be linked.
        columns: Column names by role, such as `{"demand": "POP2020"}`. The name "none" leaves a role unused.
        encoding: The text encoding of the files, such as "cp1251", if it is not UTF-8, UTF-16 or UTF-32.
        decimal: The decimal mark, "." or ",", for tables in which it is ambiguous.
        crs: The coordinate reference system of x and y, such as "EPSG:32632", for inputs that do not state one.
            "none" means plain Euclidean coordinates.
        layout: The layout of a table, if its content is ambiguous: "places", "pairs", "matrix" or "network".
        merge_cells: For a population grid, the side of the square blocks of cells that each become one client.
        snap: Where places go on a road network: to the nearest "node", to the nearest point of an "edge", or there
            with the way from their "door" counted too. The default is "node" for a graph, and "edge" for lines.
        areas: Polygons, as a path or a GeoPandas frame. Clients and sites take the columns of the one they lie in.
        clip: Drop the clients and sites that lie in no area.
        **settings: The rules, demands and costs, as listed under `Problem`. They override what the input states.
            The value "none" removes a `p` or `r` that the input states.

    Returns:
        The problem. Its `notes` say how the input was understood, and its `warnings` say what is uncertain.

    Example:
        >>> problem = mpif.read("example:wildfire", p=8, r="9000m")
        >>> len(problem.site_ids), problem.r
        (120, 9.0)
    """
    system = None if crs is None else str(crs)
    reading = Reading(columns, encoding, decimal, system, layout, merge_cells, snap, as_switch(clip, "clip"), settings)
    return load(source, sites, distances, links, areas, reading).problem(settings)
