"""Write a certificate in the format of `docs/certificates.md`."""

import json
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.rows import CLIQUE
from mpif_models.tree.recorder import Evidence, Squares

from ..._core.problem import Problem, rules_of
from ..._core.rules import row_rules
from ..._verify.reading import FORMAT, FORMAT_VERSION

Fields = dict[str, Any]


def pack(evidence: Evidence | Squares, sites: Indices) -> tuple[Fields, bytes]:
    """Return the fields of a step's line, and its block. `sites` has the problem's number for each of the engine's."""
    if isinstance(evidence, Squares):
        indices = np.concatenate([evidence.rows, evidence.sizes, sites[evidence.sites]]).astype("<u4")
        arrays = indices, evidence.multipliers.astype("<f8"), evidence.weights.astype("<f2")
        block = _compressed(b"".join(array.tobytes() for array in arrays))
        return {"bytes": len(block)}, block
    numbers = evidence.clients.astype("<u4").tobytes() + evidence.tops.astype("<f8").tobytes()
    planes = 0
    if evidence.depths is not None:
        planes = max(1, math.ceil(int(evidence.depths.max(initial=0)).bit_length() / 8))
        numbers += b"".join((evidence.depths >> 8 * at).astype(np.uint8).tobytes() for at in reversed(range(planes)))
    block = _compressed(numbers) if numbers else b""
    names = "count_price", "budget_price", "root_price", "share_price", "quantum"
    fields: Fields = {name: float(getattr(evidence, name)) for name in names}
    counts = {"clients": len(evidence.clients), "targets": sites[evidence.targets].tolist(), "planes": planes}
    root = {} if evidence.root is None else {"site": int(sites[evidence.root])}
    fields |= counts | _priced_rows(evidence, sites) | {"bytes": len(block)}
    return root | {key: value for key, value in fields.items() if value}, block


def _priced_rows(evidence: Evidence, sites: Indices) -> Fields:
    rows, fields = evidence.rows, dict[str, Any](rows=[], cliques=[])
    for row in np.flatnonzero(evidence.row_prices > 0):
        members, price = sites[rows.site[rows.start[row] : rows.start[row + 1]]], float(evidence.row_prices[row])
        if rows.origin[row] == CLIQUE:
            fields["cliques"].append({"sites": members.tolist(), "price": price})
        else:
            fields["rows"].append({"row": int(rows.origin[row]), "price": price})
    return fields


def _compressed(numbers: bytes) -> bytes:
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # several times faster than the default, and no larger on these
    return packer.compress(numbers) + packer.flush()


def certificate(
    problem: Problem,
    fingerprint: str,
    sites: Sequence[str] | None,
    objective: float | None,
    bound: float,
    steps: Iterable[tuple[Fields, bytes]],
) -> Iterator[bytes]:
    """Yield the file's parts. `bound` is on values, which are negated objectives in the obnoxious problem."""
    version = FORMAT_VERSION if rules_of(problem).kind.sign < 0 or row_rules(problem) else 1  # the oldest that will do
    claim = {"bound": "infeasible" if bound == math.inf else abs(bound), "objective": objective, "sites": sites}
    about = {"name": problem.name, "settings": rules_of(problem).stated, "fingerprint": fingerprint}
    yield _line({"format": FORMAT, "format_version": version} | claim | about)
    for fields, block in steps:
        yield _line(fields) + block


def _line(fields: Fields) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"
