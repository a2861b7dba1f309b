"""Links that are given apart from the distances between clients and sites."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from .distances import Stored
from .errors import InputError, quoted, suggestion
from .memory import require_memory
from .places import Places, as_matrix


def with_links(places: Places, links: Any) -> Places:
    """`links` is a matrix of the distances between the sites, or a list of the pairs of ids that can link."""
    if links is None:
        return places
    ids = places.sites.ids
    if _lists_pairs(links, len(ids)):
        return with_pairs(places, ((str(first), str(second)) for first, second in links))
    if hasattr(links, "loc") and all(sorted(map(str, axis)) == sorted(ids) for axis in (links.index, links.columns)):
        links = links.rename(index=str, columns=str).loc[list(ids), list(ids)] if places.sites.named else links
    matrix = as_matrix(links, ids, ids, "link distance")
    between = matrix.values[~np.eye(len(ids), dtype=np.bool_) & np.isfinite(matrix.values)]
    warnings = places.warnings
    if (between == 0).any() and ((between == 0) | (between == 1)).all():
        doubt = "the link distances are all 0 or 1, so a 0 is the shortest of links and not the lack of one"
        warnings += (f"{doubt}; if 1 means that two sites can link, list those pairs instead",)
    return dataclasses.replace(places, links=matrix, warnings=warnings)


def _lists_pairs(links: Any, sites: int) -> bool:
    if not isinstance(links, list | tuple | set) or not all(
        isinstance(row, list | tuple) and len(row) == 2 for row in links
    ):
        return False
    return (
        sites != 2
        or len(links) != 2
        or any(isinstance(name, str) and not name[:1].isdigit() for row in links for name in row)
    )


def with_pairs(places: Places, pairs: Iterable[tuple[str, str]]) -> Places:
    """Only these pairs can link, either way round. They keep the length that they have, or else have none."""
    index, count = places.sites.index, len(places.sites.ids)
    require_memory(17.0 * count**2, f"the links between {count:,} sites", "use fewer sites")
    listed = np.eye(count, dtype=np.bool_)
    for pair in pairs:
        for name in pair:
            if name not in index:
                raise InputError(f"the link's end {quoted(name)} is not a site; {suggestion(name, index, most=5)}")
        listed[index[pair[0]], index[pair[1]]] = listed[index[pair[1]], index[pair[0]]] = True
    usual = places.links
    if usual is None:
        links, note = (
            Stored(np.where(listed, 0, np.inf)),
            "the listed pairs link, whatever r is, as their lengths are unknown",
        )
    else:
        lengths = usual.block(slice(None), np.arange(count))
        links, note = (
            Stored(np.where(listed, lengths, np.inf), usual.unit_km),
            "only the listed pairs link, if they are within r",
        )
    return dataclasses.replace(places, links=links, notes=(*places.notes, note))
