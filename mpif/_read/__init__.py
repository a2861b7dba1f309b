"""`read`: from files or frames to a problem."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from .._core.errors import InputError, quoted
from .._core.places import Places
from .._core.problem import Problem, build
from .._core.settings import Settings, id_list, named_settings
from .assembly import assemble
from .roles import Roles
from .sources import open_source
from .text import naming


class Loaded(NamedTuple):
    label: str
    places: Places
    stated: Mapping[str, Any]

    def problem(self, settings: Mapping[str, Any]) -> Problem:
        """Settings override what the input states; `open` and `closed` do so site by site."""
        given = named_settings({key: value for key, value in settings.items() if value is not None})
        merged = {"name": Path(self.label).name, **self.stated, **given}
        named = {*id_list(given.get("open")), *id_list(given.get("closed"))}
        for key in ("open", "closed"):
            kept = [name for name in self.stated.get(key, ()) if name not in named]
            merged[key] = [name for name in kept if key == "open" or name != str(given.get("root"))]
            merged[key] += id_list(given.get(key))
        for key in merged.keys() & {"p", "r", "cover_radius"}:
            merged[key] = None if str(merged[key]).lower() == "none" else merged[key]
        with naming(self.label):
            return build(self.places, merged)


def load(
    source: Any,
    sites: Any = None,
    distances: Any = None,
    links: Any = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Loaded:
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is {quoted(decimal)}; give . or ,")
    roles = Roles(columns)
    main = open_source(source, "points", roles, encoding, decimal)
    given = {"sites": sites, "distances": distances, "links": links}
    others = [
        None if each is None else open_source(each, role, roles, encoding, decimal) for role, each in given.items()
    ]
    sources = [main, *filter(None, others)]
    with naming(main.label):
        roles.check_used(name for each in sources for name in each.columns)
        places, stated = assemble(main, others[0], others[1], others[2], roles)
    notes = [f"{Path(each.label).name}: {note}" for each in sources for note in each.notes]
    return Loaded(main.label, dataclasses.replace(places, notes=(*notes, *places.notes)), stated)


def read(
    source: Any,
    *,
    sites: Any = None,
    distances: Any = None,
    links: Any = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **settings: Unpack[Settings],
) -> Problem:
    """Read a problem. The format of each input is recognised by its content.

    Args:
        source: A path, "example:wildfire", a data frame or a NetworkX graph. With `sites`, it holds the clients.
        sites: The candidate sites, if they are not the places of the source.
        distances: From clients to sites: a long table, a matrix or a road network.
        links: The distances between sites, for `r`.
        columns: Column names by role, such as `{"demand": "POP2020"}`.
        encoding: The files' code page, if they are not UTF.
        decimal: The tables' decimal mark, "." or ",", where they leave it in doubt.
        **settings: The rules and amounts: `Problem` lists them. They override what the input states, and
            "none" drops a stated `p` or `r`.

    Returns:
        The problem. Its `notes` say how the input was understood.

    Example:
        >>> problem = mpif.read("example:wildfire", p=8, r="9000m")
        >>> len(problem.site_ids), problem.r
        (120, 9.0)
    """
    return load(source, sites, distances, links, columns, encoding, decimal).problem(settings)
