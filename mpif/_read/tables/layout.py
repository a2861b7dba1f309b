"""Decide from a table's column names and values whether it holds places, pairs, a matrix or a road network."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._core.errors import InputError, quoted, some
from ..._core.geometry.units import unit_of_column
from ..remarks import Doubt
from .numbers import rough_numbers
from .points import coordinate_columns, has_shapes
from .roles import Roles, is_role_name, plain
from .table import Sheet, is_row_counter, is_unnamed

LAYOUTS = PLACES, PAIRS, MATRIX, NETWORK = "places", "pairs", "matrix", "network"

NEARLY_ALL = 0.9  # a table that lists this share of all pairs is taken to hold direct distances
MOST_ROADS = 8  # an average degree above this is unusual for a road network
FEW_PLACES = 6  # with so few places, even a road network may join every pair
SIMILAR = 20  # in a matrix, the median distances to different sites are expected to differ by at most this factor

_GRAPH_WORDS = {"u", "v", "source", "target", "tail", "head", "node1", "node2", "fromnode", "tonode", "nodea", "nodeb"}
_ROAD_WORDS = {"oneway", "osmid", "highway", "key", "maxspeed", "lanes", "reversecost"}
_ROUTER_WORDS = re.compile(r"traveltime(p\d+)?|durationh")  # r5py, r5r and OpenRouteService, beside from_id and to_id
_PLACE_NAMES = re.compile(r"(north|east|site[12ab]|node[12]|.)")  # role names that could also name a site
_ATTRIBUTES = re.compile(
    r"coord|^pop\d*$|populat|demand|^(point|centroid|utm)?[xy]c?$|^(mean|stddev|min|max|count|year)$"
)
_LIKE_DISTANCE = re.compile(r"impedance|distance|time|duration|length")
_MARGINS = {
    "demand": r"demands?|weight|(total)?(pop|population|people|households|residents|inhabitants)\d*",
    "load": r"loads?",
    "cost": r"(opening|fixed|setup)?costs?",
    "capacity": r"capacity|capacities|supply",
}
_CLIENT_WORDS = re.compile(r"client|customer|origin|from|zone|tract")


class Ends(NamedTuple):
    """The columns of a long table, which has one row for each pair of places.

    If `sided` is true, the two ends are a client and a site. Otherwise they are simply "from" and "to".
    """

    first: str
    second: str
    distance: str | None
    sided: bool
    is_guess: bool = False  # whether the distance's column has no name that says so


def find_ends(sheet: Sheet, roles: Roles, may_guess: bool = False) -> Ends | None:
    """Find the columns client and site, or else from and to. Prefer the pair that comes with a distance column.

    With `may_guess`, the only column of numbers beside them is the distance, whatever its name.
    """
    found = []
    for names in (("client", "site"), ("from", "to")):
        if all(roles.candidates(end, sheet.columns) for end in names) and _is_long(sheet, roles, names):
            first, second = (str(roles.find(end, sheet.columns)) for end in names)
            others, sided = [name for name in sheet.columns if name not in (first, second)], names[0] == "client"
            # With client and site, "weight" is a demand, and "cost" is a distance unless the table has coordinates.
            stand_ins = ("weight", "cost") if not sided else () if coordinate_columns(sheet, roles)[0] else ("cost",)
            found.append(Ends(first, second, _distance_column(roles, others, stand_ins), sided))
    guesses = (_with_guess(sheet, roles, ends) for ends in found if may_guess)
    return next((ends for ends in chain(found, guesses) if ends.distance), found[0] if found else None)


def _with_guess(sheet: Sheet, roles: Roles, ends: Ends) -> Ends:
    others = (name for name in sheet.columns if name not in ends and not re.search(r"id$|^unnamed", plain(name)))
    numeric = [name for name in others if any(cell[:1].isdigit() for cell in sheet.columns[name][:50])]
    named = [name for name in numeric if _LIKE_DISTANCE.search(plain(name)) or unit_of_column(name)]
    could_be_a_matrix = len(set(sheet.columns[ends.first])) == len(sheet.rows) or _form_a_series([*ends[:2], *numeric])
    if could_be_a_matrix or roles.is_dropped("distance") or sheet.locate or coordinate_columns(sheet, roles)[0]:
        return ends
    if len(named) == 1:
        return ends._replace(distance=named[0])
    is_free = len(numeric) == 1 and (plain(numeric[0]) == "weight" or not is_role_name(numeric[0]))
    return ends._replace(distance=numeric[0], is_guess=True) if is_free else ends


def _is_long(sheet: Sheet, roles: Roles, names: tuple[str, str]) -> bool:
    """Whether this is a long table.

    Columns such as `Store (A)` and `Store (B)` with no distance column are a matrix.
    """
    single = all(len(roles.candidates(end, sheet.columns)) == 1 for end in names)
    return single or bool(roles.candidates("distance", sheet.columns))


def _distance_column(roles: Roles, others: list[str], stand_ins: Sequence[str]) -> str | None:
    if not roles.candidates("distance", others):
        return next((name for name in others if name.lower() in stand_ins and not roles.stated("cost", [name])), None)
    return roles.find("distance", others)


def decide(sheet: Sheet, roles: Roles, stated: str | None, may_be_places: bool) -> str:
    """Return the layout. If it is ambiguous, raise an InputError that shows the flags which would decide it."""
    if stated is not None:
        return stated
    ends = find_ends(sheet, roles, may_guess=True)
    if ends is not None and ends.distance:
        return PAIRS if ends.sided else _pairs_or_network(sheet, ends)
    if may_be_places and _lists_places(sheet, roles):
        return PLACES
    _require_a_matrix(sheet, roles, vouched=not may_be_places)
    return MATRIX


def _lists_places(sheet: Sheet, roles: Roles) -> bool:
    axes, _ = coordinate_columns(sheet, roles)
    if not axes:
        return has_shapes(sheet, roles)
    if roles.stated("x", sheet.columns) or roles.stated("lon", sheet.columns) or sheet.locate is not None:
        return True
    words = {plain(name) for name in sheet.columns}
    compass = {plain(name) for name in axes} == {"east", "north"}
    if _names_its_own_rows(sheet) or (compass and words & {"south", "west", "centre", "center", "central"}):
        return False
    if compass and len(sheet.columns) == 3 and _CLIENT_WORDS.search(plain(next(iter(sheet.columns)))):
        sheet.notes.append(Doubt(f"{some(axes)} are read as coordinates; if they are sites, give --layout matrix"))
    return True


def _pairs_or_network(sheet: Sheet, ends: Ends) -> str:
    """Decide whether the rows are direct distances, or road segments from which shortest paths must be computed.

    A mistake in either direction would give a wrong plan without any error, so unclear cases warn or raise.
    """
    assert ends.distance is not None
    tails, heads, lengths = (sheet.columns[name] for name in (ends.first, ends.second, ends.distance))
    shared, words = set(tails) & set(heads), {plain(name) for name in sheet.columns}
    in_graph_words = {plain(ends.first), plain(ends.second)} <= _GRAPH_WORDS
    if not shared:
        return PAIRS
    if words & _ROAD_WORDS or (sheet.has_lines and in_graph_words):
        return NETWORK
    if {"fromid", "toid"} <= words and any(map(_ROUTER_WORDS.fullmatch, words)):
        return PAIRS

    loops = {tail: length for tail, head, length in zip(tails, heads, rough_numbers(lengths)) if tail == head}
    if 0 in loops.values() or 2 * len(loops) > len(shared):
        return PAIRS
    pairs = {pair for pair in zip(tails, heads) if pair[0] != pair[1]}
    places, links = len({*tails, *heads}), len({frozenset(pair) for pair in pairs})
    of_rows_by_columns = len(pairs) / max(1, len(set(tails)) * len(set(heads)) - len(shared))
    density, degree = max(of_rows_by_columns, 2 * links / max(1, places * (places - 1))), 2 * links / places
    if len(set(lengths)) == 1 and len(pairs) > 1 and density < 1:  # a graph whose edges all have one length
        return NETWORK
    if density >= NEARLY_ALL:
        if places <= FEW_PLACES and not loops:
            doubt = "every pair is listed, so these are read as direct distances"
            sheet.notes.append(Doubt(f"{doubt}; if they are road segments, give --layout network"))
        return PAIRS
    if "" in lengths:  # a direct distance may be missing, but the length of a road may not
        return PAIRS
    if loops or (density >= 0.5 and degree > MOST_ROADS and not in_graph_words):
        cause = (
            f"it has a trip from {quoted(next(iter(loops)))} to itself"
            if loops
            else f"it lists {density:.0%} of the pairs"
        )
        raise InputError(
            f"cannot tell whether this table holds direct distances or roads, as {cause}; "
            "give --layout pairs for direct distances, or --layout network for shortest paths"
        )
    if degree > MOST_ROADS and not in_graph_words:
        doubt = f"read as roads, though each place has {degree:.0f} neighbours"
        sheet.notes.append(Doubt(f"{doubt}; if these are direct distances, give --layout pairs"))
    return NETWORK


def matrix_columns(sheet: Sheet, roles: Roles) -> tuple[str | None, list[str]]:
    """Return a matrix's column of client ids (None if it has none), and the columns that are sites."""
    first, *others = sheet.columns
    margins = margin_roles(others, roles)
    names = [first, *(name for name in others if name not in margins)]
    if len(names) > 2 and is_row_counter(names[0], sheet.columns[names[0]]):
        labels = sheet.columns[names[1]]
        is_text = any(label[:1].isalpha() for label in labels if label.lower() not in ("inf", "na"))
        if is_unnamed(names[1]) or is_attribute(names[1]) or is_text:
            del names[0]
    if stated := roles.stated("id", names) or roles.stated("client", names):
        return stated, [name for name in names if name != stated]
    numeric = not np.isnan(rough_numbers(sheet.columns[names[0]])).all()
    if roles.is_dropped("id") or (numeric and _form_a_series(names)):
        return None, names
    return names[0], names[1:]


def margin_roles(names: Sequence[str], roles: Roles) -> dict[str, str]:
    """Return the role of each of a matrix's columns or rows that holds amounts, and not distances."""
    usual = {name: role for name in names for role, words in _MARGINS.items() if re.fullmatch(words, plain(name))}
    return usual | {name: role for role in _MARGINS if (name := roles.stated(role, names))}


def _form_a_series(names: Sequence[str]) -> bool:
    """Whether the names share a stem that contains a letter, as S1, S2, S3 or `Store (A)`, `Store (B)` do."""
    stems = {re.sub(r"(\d+|[ _-][A-Z]|\(.*\))$", "", name) for name in names}
    return len(names) > 1 and len(stems) == 1 and any(map(str.isalpha, next(iter(stems)))) and not is_unnamed(names[0])


def _names_its_own_rows(sheet: Sheet) -> bool:
    corner, *others = sheet.columns
    sites = set(others) - margin_roles(others, Roles(None)).keys()
    return len(sites) > 1 and sites <= set(sheet.columns[corner])


def is_attribute(name: str) -> bool:
    """Whether a column of this name holds a property of the places, and so is not a site in a matrix."""
    return (
        is_role_name(name)
        and not _PLACE_NAMES.fullmatch(plain(name))
        and not re.match(r"(?i)(site|store|facility) *\(", name)
    )


def _require_a_matrix(sheet: Sheet, roles: Roles, vouched: bool) -> None:
    """Raise an error unless the table looks like a matrix. `vouched` means that the user gave it as distances."""
    corner, sites = matrix_columns(sheet, roles)
    if sites and _names_its_own_rows(sheet):
        return
    refusal = InputError(
        f"cannot tell what the columns {some([quoted(name) for name in sheet.columns], 12)} hold; a table needs a "
        "header with x and y, lat and lon, or client, site and distance: name them with --column ROLE=NAME, such as "
        "--column x=NAME --column y=NAME, or give --layout matrix"
    )
    if not sites or any(map(is_attribute, sites)) or _has_no_header(corner, sites):
        raise refusal
    if not vouched and not _form_a_series(sites) and margin_roles(list(sheet.columns), roles):
        raise refusal  # it may as well list places without their coordinates
    if corner is None:
        return
    labelled = _says_what_the_rows_are(corner) or roles.stated("id", [corner])
    typical = _typical(sheet, sites)
    if not labelled and _could_be_distances(rough_numbers(sheet.columns[corner]), typical):
        raise InputError(
            f"cannot tell whether the first column, {quoted(corner)}, holds ids or distances; "
            f"give --column id={corner} or --column id=none"
        )
    if vouched or _form_a_series(sites) or all(name.isdigit() for name in sites):
        return
    if (
        any(_ATTRIBUTES.search(plain(name)) for name in sites if len(name) > 1)
        or typical.max() > SIMILAR * typical.min()
    ):
        raise refusal
    if not is_unnamed(corner) and not _CLIENT_WORDS.search(plain(corner)):
        doubt = f"read as a matrix of distances to the sites {some(sites, 3)}, though nothing says so"
        sheet.notes.append(Doubt(f"{doubt}; confirm with --layout matrix, or name its columns with --column ROLE=NAME"))


def _could_be_distances(labels: np.ndarray, typical: np.ndarray) -> bool:
    """Whether the labels are numbers of about the size of the distances, and are not increasing integers like ids."""
    if np.isnan(labels).mean() > 0.5:
        return False
    labels = labels[~np.isnan(labels)]
    if np.median(labels) > SIMILAR * typical.max():
        return False
    return bool((labels % 1).any() or (np.diff(labels) <= 0).any())


def _typical(sheet: Sheet, sites: Sequence[str]) -> np.ndarray:
    """Return the median of the positive numbers in each column that has any, from the first 200 rows and columns."""
    columns = (rough_numbers(sheet.columns[name][:200]) for name in sites[:200])
    positive = (values[(values > 0) & (values < 1e8)] for values in columns)
    return np.array([float(np.median(values)) for values in positive if len(values)] or [1.0])


def _says_what_the_rows_are(corner: str) -> bool:
    return is_unnamed(corner) or is_role_name(corner) or bool(_CLIENT_WORDS.search(plain(corner)))


def _has_no_header(corner: str | None, sites: Sequence[str]) -> bool:
    """Whether the first row looks like data. In a header, the top-left cell is empty or says what the rows are."""
    if corner is None or _says_what_the_rows_are(corner):
        return False
    return all(name.lstrip("-")[:1].isdigit() for name in sites)


def require_a_header(sheet: Sheet, corner: str | None, sites: Sequence[str]) -> None:
    """Refuse a matrix whose first row holds distances. Reading that row as site ids would silently lose a client."""
    names = [name.partition(" (again, ")[0] for name in sites]
    numbers = rough_numbers(["1e99" if name.lower() == "inf" else name for name in names])
    if np.isnan(numbers).any() or (corner is not None and is_unnamed(corner)):
        return
    if corner is None or not np.isnan(rough_numbers([corner])).all():
        like_data = True
    else:  # the corner is data if it resembles the cells below it, as "zone 1" resembles "zone 2"
        like_data = len({re.sub(r"\d+$", "#", name) for name in (corner, *sheet.columns[corner])}) == 1
    counts_up = len(numbers) > 1 and (np.diff(numbers) == 1).all() and not (numbers % 1).any()
    if not like_data or numbers.min() > SIMILAR * _typical(sheet, sites).max():
        return
    if not counts_up:
        raise InputError(
            f"its first row holds numbers like the other rows ({some(names, 3)}), so this matrix seems to have no "
            "header; add a first row of site ids and a first column of client ids, with an empty cell in the corner"
        )
    if corner is not None:
        doubt = "the first row and the first column of this matrix are taken for ids"
        sheet.notes.append(Doubt(f"{doubt}; to confirm that, leave the corner's cell empty"))
