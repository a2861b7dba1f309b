"""The clients and sites of a problem: their ids, the distances between them, and where they are."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Floats, Indices

from ..errors import InputError, first_fault, quoted, suggestion
from .backdrop import Backdrop
from .coordinates import WGS84, doubt_of_distance, in_degrees, look_like_degrees, named_crs, ruler_for
from .distances import Distances, Rounded, SomeRows, Stored
from .measured import Measured
from .sparse import Listed
from .strays import doubt_of_strays
from .units import Unit, named_unit

LARGEST = 1e100  # products and sums of amounts up to this stay finite
ROUNDINGS = {"down": 0.0, "nearest": 0.5}


class Spare(NamedTuple):
    """An optional column, such as `capacity`. An error in reading it is raised only if a rule uses the column."""

    name: str
    values: Any
    fault: str = ""


@dataclass(frozen=True, eq=False)
class Group:
    """The clients, or the sites."""

    ids: tuple[str, ...]
    points: Floats | None = None
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # the user's own, copied to outputs
    named: bool = True  # False if the ids are only row numbers
    spare: Mapping[str, Spare] = field(default_factory=dict)  # by role

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.ids)}

    def select(self, kept: Indices) -> "Group":
        def take(values: Any) -> Any:
            return values[kept] if isinstance(values, np.ndarray) else values and [values[at] for at in kept.tolist()]

        columns = {name: take(values) for name, values in self.columns.items()}
        spare = {role: each._replace(values=take(each.values)) for role, each in self.spare.items()}
        return Group(tuple(take(self.ids)), take(self.points), columns, self.named, spare)

    def spare_values(self, role: str) -> Any:
        """Return the values of the optional column with this role, or None if there is no such column."""
        column = self.spare.get(role)
        if column is not None and column.fault:
            raise InputError(column.fault)
        return column and column.values


@dataclass(frozen=True, eq=False)
class Places:
    clients: Group
    sites: Group
    service: Distances
    links: Distances | None  # None if the distances between sites are unknown
    crs: str | None = None  # the coordinate reference system of the points
    notes: tuple[str, ...] = ()  # how the input was understood
    warnings: tuple[str, ...] = ()  # possible mistakes in the input that could change the answer
    dead_ends: str = ""  # names the places that are cut off in a network, to explain why there is no plan
    given_unit: Unit | None = None  # of `service`, where the distances themselves state none
    given_link_unit: Unit | None = None
    link_notes: tuple[str, ...] = ()  # notes that matter only if the problem has links
    pairs_listed: bool = False  # whether `links` holds only the pairs that the user has listed
    unlisted: Distances | None = None  # in that case, the distances between all the sites, if they are known
    speed: float | None = None  # in km/h, if this one speed has turned the lengths of `service` into times
    timed_at: tuple[float | None, float | None] | None = None  # the speed and walk with which roads were read
    backdrop: Backdrop = field(default_factory=Backdrop)

    @property
    def between_sites(self) -> Distances | None:
        return self.unlisted if self.pairs_listed else self.links

    @property
    def unit(self) -> Unit | None:
        return self._unit_of(self.service, self.given_unit)

    @property
    def link_unit(self) -> Unit | None:
        return self._unit_of(self.links, self.given_link_unit)

    def _unit_of(self, distances: Distances | None, given: Unit | None) -> Unit | None:
        unit = Unit(distances.unit_km) if distances and distances.unit_km else given
        return unit and unit._replace(speed=self.speed)

    @property
    def geographic(self) -> bool:
        """Whether the points are (lon, lat)."""
        return in_degrees(self.crs)

    def find_sites(self, names: Iterable[str], role: str) -> Indices:
        index = self.sites.index
        for name in names:
            if name not in index:
                raise InputError(f"{role} {quoted(name)} is not a site; {suggestion(name, index, most=5)}")
        return np.array([index[name] for name in names], dtype=np.int64)


def as_ids(names: Iterable[object] | None, count: int, what: str) -> tuple[str, ...]:
    ids = tuple(str(name) for name in (range(count) if names is None else names))
    if len(ids) != count:
        raise InputError(f"there are {len(ids)} {what} ids for {count} {what}s; give one for each")
    if len(set(ids)) < count:
        raise InputError(f"the {what} id {quoted(Counter(ids).most_common(1)[0][0])} repeats; make ids unique")
    return ids


def as_numbers(values: Any, what: str) -> Floats:
    """Return a read-only copy of the values as an array of floats."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, in rows of equal length") from None
    array.flags.writeable = False
    return array


def as_matrix(values: Any, rows: Sequence[str], columns: Sequence[str], what: str) -> Stored | Listed:
    """Validate distances. A list of pairs stays sparse if its dense matrix would be large."""
    if isinstance(values, Listed):
        row, column, lengths = values.pairs()
        if (at := first_fault((lengths < 0) | (lengths > LARGEST))) is not None:
            raise _bad_distance(what, rows[row[at]], columns[column[at]], lengths[at])
        return values.stored()
    return as_dense(values, rows, columns, what)


def as_dense(values: Any, rows: Sequence[str], columns: Sequence[str], what: str) -> Stored:
    matrix = as_numbers(values, f"{what}s")
    if matrix.shape != (len(rows), len(columns)):
        raise InputError(f"{what}s have shape {matrix.shape}; give {len(rows)} rows of {len(columns)}")
    if (at := first_fault(~((matrix >= 0) & ((matrix <= LARGEST) | (matrix == np.inf))))) is not None:
        row, column = divmod(at, len(columns))
        raise _bad_distance(what, rows[row], columns[column], matrix[row, column])
    return Stored(matrix)


def _bad_distance(what: str, start: str, end: str, length: float) -> InputError:
    remedy = "give a number from 0 to 1e100, or inf where there is no route"
    return InputError(f"the {what} from {quoted(start)} to {quoted(end)} is {length}; {remedy}")


def links_among_clients(clients: Group, sites: Group, service: Stored | Listed) -> Distances | None:
    """Take the distances between sites from the service distances if every site is a client. Otherwise return None."""
    if clients.ids == sites.ids:
        return service
    if all(name in clients.index for name in sites.ids):
        rows = np.array([clients.index[name] for name in sites.ids])
        if isinstance(service, Listed):
            return service.select(rows, np.arange(len(rows))).stored()
        return Stored(service.values[rows])
    return None


def matrix_places(distances: Any, client_ids: Any = None, site_ids: Any = None) -> Places:
    if hasattr(distances, "columns"):
        distances, row_labels, column_labels = _frame_parts(distances)
        client_ids = row_labels if client_ids is None else client_ids
        site_ids = column_labels if site_ids is None else site_ids
    matrix = as_numbers(distances, "distances")
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"distances have shape {matrix.shape}; give a row for each client, a column for each site")
    square = matrix.shape[0] == matrix.shape[1]
    if square:
        client_ids = site_ids if client_ids is None else client_ids
        site_ids = client_ids if site_ids is None else site_ids
    clients = Group(as_ids(client_ids, matrix.shape[0], "client"), named=client_ids is not None)
    sites = Group(as_ids(site_ids, matrix.shape[1], "site"), named=site_ids is not None)
    service = as_matrix(matrix, clients.ids, sites.ids, "distance")
    comparable = square or (client_ids is not None and site_ids is not None)
    return Places(clients, sites, service, links_among_clients(clients, sites, service) if comparable else None)


def plain_columns(frame: Any) -> dict[str, list[Any]]:
    """Return the columns of a Polars frame or an Arrow table as lists."""
    return frame.to_pydict() if hasattr(frame, "to_pydict") else frame.to_dict(as_series=False)


def _frame_parts(frame: Any) -> tuple[Any, Any, Any]:
    """Return a frame's values, row labels and column labels. Without an index, a first text column labels the rows."""
    if hasattr(frame, "index"):
        return frame, frame.index, frame.columns
    columns = plain_columns(frame)
    first = next(iter(columns), "")
    labels = columns.pop(first) if columns and any(isinstance(cell, str) for cell in columns[first]) else None
    return list(zip(*columns.values())), labels, list(columns)


def point_group(points: Any, ids: Any, what: str, geographic: bool) -> Group:
    array = as_numbers(points, f"{what} coordinates")
    if array.ndim != 2 or not array.size or (geographic and array.shape[1] != 2):
        raise InputError(f"{what} coordinates have shape {array.shape}; give one (x, y) pair for each {what}")
    names = as_ids(ids, len(array), what)
    in_range = np.abs(array) <= ([180, 90] if geographic else LARGEST)
    if (at := first_fault(np.count_nonzero(~in_range, axis=1) > 0)) is not None:
        rule = "are (lon, lat) swapped, or projected?" if geographic else "give finite coordinates"
        raise InputError(f"{what} {quoted(names[at])} is at {array[at].tolist()}, which is out of range; {rule}")
    return Group(names, array, named=ids is not None)


def point_places(clients: Group, sites: Group, crs: str | None = None) -> Places:
    """Build places with distances measured between the points. Both groups' points must be in `crs`."""
    assert clients.points is not None and sites.points is not None
    if clients.points.shape[1] != sites.points.shape[1]:
        raise InputError("clients and sites have different numbers of coordinates; give both the same")
    ruler = ruler_for(crs, np.vstack([clients.points, sites.points]))
    service, links = ruler.between(clients.points, sites.points), ruler.between(sites.points, sites.points)
    doubt = doubt_of_distance(clients.points, sites.points, ruler)
    groups = [clients] if clients is sites else [clients, sites]
    points, ids = (
        np.vstack([np.asarray(each.points) for each in groups]),
        [name for each in groups for name in each.ids],
    )
    doubts = [doubt] if doubt else doubt_of_strays(points, ids, crs)
    return Places(clients, sites, service, links, crs, (ruler.note,) if ruler.note else (), tuple(doubts))


def given_points(
    clients: Any, sites: Any, client_ids: Any, site_ids: Any, geographic: bool, crs: str | int | None
) -> Places:
    """Build places from the arguments of `Problem.from_points`."""
    system = (WGS84 if geographic else None) if crs is None else named_crs(crs)
    geographic = in_degrees(system)
    if sites is None:
        ids = site_ids if client_ids is None else client_ids
        client_group = site_group = point_group(clients, ids, "point", geographic)
    else:
        client_group = point_group(clients, client_ids, "client", geographic)
        site_group = point_group(sites, site_ids, "site", geographic)
    places = point_places(client_group, site_group, system)
    if system is None and crs is None and look_like_degrees(np.asarray(client_group.points)):
        doubt = 'the points look like degrees, but are measured as a plane; give geographic=True, or crs="none"'
        places = dataclasses.replace(places, warnings=(*places.warnings, doubt))
    return places


def some_clients(places: Places, clients: Indices) -> Places:
    group = Group(tuple(places.clients.ids[client] for client in clients.tolist()))
    return dataclasses.replace(places, clients=group, service=SomeRows(places.service, clients, places.service.unit_km))


def with_unit(places: Places, name: str | None) -> Places:
    """Give the unit that the user names to the distances that have none.

    Links that are measured between coordinates take it only if the clients' distances are measured too.
    """
    if name is None or places.timed_at is not None:  # the roads' reader has used the unit
        return places
    unit, links = named_unit(name), places.links
    for_links = links is not None and not places.link_unit
    for_links &= isinstance(places.service, Measured) or not isinstance(links, Measured)
    if places.unit is not None and not places.unit.is_like(unit) and not for_links:
        known = places.unit.name or "another unit"
        raise InputError(f"the unit is {quoted(name)}, but the input's distances are in {known}; leave out --unit")
    return dataclasses.replace(
        places, given_unit=places.unit or unit, given_link_unit=unit if for_links else places.given_link_unit
    )


def rounded(places: Places, how: str | None) -> Places:
    if how is None:
        return places
    if how not in ROUNDINGS:
        raise InputError(f"there is no way to round {quoted(how)}; {suggestion(how, ROUNDINGS)}")
    given = {name: getattr(places, name) for name in ("service", "links", "unlisted")}
    changed: dict[str, Any] = {
        name: Rounded(each, ROUNDINGS[how], each.unit_km) for name, each in given.items() if each is not None
    }
    return dataclasses.replace(places, **changed)
