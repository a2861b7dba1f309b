"""Find which column of a table has which role, such as id, demand or latitude."""

import re
from collections.abc import Iterable, Mapping

from ..._core.errors import InputError, quoted, some, suggestion

SYNONYMS: dict[str, tuple[str, ...]] = {
    "id": ("id", "name", "label", "code", "siteid", "clientid", "site", "client", "node", "place", "location"),
    "x": ("x", "easting", "east", "xcoord", "xcoordinate"),
    "y": ("y", "northing", "north", "ycoord", "ycoordinate"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "lng", "longitude"),
    "demand": ("demand", "weight", "population", "pop"),
    "cost": ("cost", "openingcost", "fixedcost", "costs"),
    "status": ("status",),
    "client": ("client", "clientid", "customer", "origin", "originid", "orig", "origid"),
    "site": ("site", "siteid", "facility", "store", "destination", "destinationid", "dest", "destid"),
    "distance": ("distance", "dist", "length", "time", "traveltime", "duration", "minutes", "km", "metres", "meters"),
    "from": ("from", "source", "u", "tail", "node1", "site1", "sitea", "fromnode", "fromid", "fromsite"),
    "to": ("to", "target", "v", "head", "node2", "site2", "siteb", "tonode", "toid", "tosite"),
    "oneway": ("oneway",),
    "geometry": (),
}
# Column names that GIS and routing tools write. They are used only if no column has one of the names above.
TOOL_NAMES = {
    "x": r"(point|centroid|coord|utm)x|xcoor|utmeasting",
    "y": r"(point|centroid|coord|utm)y|ycoor|utmnorthing",
    "lat": r"(intpt|decimal|centroid)lat(itude)?|lat(dd|dms|deg)",
    "lon": r"(intpt|decimal|centroid)lon(g|gitude)?|long?(dd|dms|deg)",
    "client": r"inputid|origin(name|oid)|in(put)?fid|incident(id|oid|name)",
    "site": r"targetid|destination(name|oid)|nearfid|facility(id|oid|name)",
    "distance": r"total(cost|\w*(time|minutes|distance|length|miles|meters))|neardist|traveltimep\d+|durationh",
    "from": r"nodea|startnode",
    "to": r"nodeb|endnode",
    "oneway": r"dirtravel",
    "geometry": r"wkt|geometry|geom|thegeom|shape|wktgeom",
}
# Columns that are used only if a certain rule is on. Their names play no part in deciding a table's layout.
SPARE: dict[str, tuple[str, ...]] = {"capacity": ("capacity", "capacities"), "load": ("load", "loads"), "height": ()}
SPARE |= {"cover_radius": ()}
_ROLES: dict[str, tuple[str, ...]] = SYNONYMS | SPARE | {"speed": ()}
_ANY_TOOL_NAME = re.compile("|".join(pattern for role, pattern in TOOL_NAMES.items() if role != "geometry"))
_ALL = {name for names in SYNONYMS.values() for name in names}


def plain(name: str) -> str:
    """Return the name in lower case, without punctuation, and without a unit in brackets or at the end."""
    name = re.sub(r"\(.*\)|\[.*\]|[ _](m|km|mi|min|s|deg)$", "", name[:100].lower())
    return re.sub(r"[\W_]", "", name)


def is_role_name(name: str) -> bool:
    return plain(name) in _ALL or bool(_ANY_TOOL_NAME.fullmatch(plain(name)))


class Roles:
    """The columns that the user chose for the roles. Each choice applies to every input that has such a column."""

    def __init__(self, chosen: Mapping[str, str] | None) -> None:
        self.chosen = {}
        for role, name in (chosen or {}).items():
            known = next((key for key in _ROLES if plain(key) == plain(role)), None)
            known = known or next((key for key, names in SYNONYMS.items() if plain(role) in names), None)
            if known is None:
                raise InputError(f"there is no column role {quoted(role)}; {suggestion(role, _ROLES, len(_ROLES))}")
            self.chosen[known] = str(name).strip()

    def is_dropped(self, role: str) -> bool:
        """Whether the user wants no column for this role. A column that is really named `none` is still used."""
        return self.chosen.get(role, "").lower() == "none"

    def stated(self, role: str, columns: Iterable[str]) -> str | None:
        wanted, columns = self.chosen.get(role), list(columns)
        alike = (name for name in columns if wanted is not None and name.casefold() == wanted.casefold())
        return wanted if wanted in columns else next(alike, None)

    def candidates(self, role: str, columns: Iterable[str]) -> list[str]:
        """Return the columns that could have this role, the most likely first."""
        columns = list(columns)
        if stated := self.stated(role, columns):
            return [stated]
        if self.is_dropped(role):
            return []
        taken = (
            {self.stated(other, columns) for other in self.chosen if other not in ("id", *SPARE)}
            if role != "id"
            else ()
        )
        found = [name for name in columns if plain(name) in _ROLES[role] and name not in taken]
        if found or role not in TOOL_NAMES:
            return sorted(found, key=lambda name: _ROLES[role].index(plain(name)))
        found = [name for name in columns if re.fullmatch(TOOL_NAMES[role], plain(name)) and name not in taken]
        preferred = [name for name in found if re.fullmatch(r"traveltimep50|\w+name", plain(name))]
        return preferred if len(preferred) == 1 else found

    def find(self, role: str, columns: Iterable[str]) -> str | None:
        """Return the column for the role, or None.

        A column with the role's own name is preferred to its synonyms. Any other ambiguity is an error.
        """
        found = self.candidates(role, columns)
        rivals = [name for name in found if plain(name) == role] or found
        if len(rivals) > 1:
            names = " and ".join(map(quoted, rivals))
            raise InputError(f"the columns {names} could each be the {role}; choose with --column {role}=NAME")
        return rivals[0] if rivals else None

    def check_used(self, columns: Iterable[str], only: str | None = None) -> None:
        columns = list(dict.fromkeys(columns))
        for role, name in self.chosen.items():
            if only in (None, role) and self.stated(role, columns) is None and not self.is_dropped(role):
                remedy = suggestion(name, columns) if columns else "this format has no columns"
                raise InputError(f"there is no column {quoted(name)} for the role {role}; {remedy}")


def describe(used: Mapping[str, str | None]) -> str:
    return "columns " + some([f"{role}={name}" for role, name in used.items() if name], most=10)
