"""Sets of clients as blocks of 16 with a mask each, so that one vector instruction handles a block.

numba does not find these instructions by itself, so two loops are written in LLVM's portable vector language.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.sparse import csc_array, csr_array

from ..instance import Indices

LANES = 16

_SINGLES, _FLAGS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_ZEROS = ir.Constant(_SINGLES, [0.0] * LANES)


class Blocks(NamedTuple):
    """Site j covers, in each of `block[start[j]:start[j + 1]]`, the lanes of the mask beside it."""

    start: Indices
    block: Indices
    mask: Indices


def arrange(covers: csr_array) -> Indices:
    """A lane for each client, counted across the blocks, such that clients with much the same sites share a block."""
    by_site = covers.T.tocsr()
    lane, blocks, seed = np.full(covers.shape[0], -1), 0, 0
    for unplaced in range(len(lane)):
        while lane[unplaced] < 0:
            seed = seed if lane[seed] < 0 else unplaced
            sites = covers.indices[covers.indptr[seed] : covers.indptr[seed + 1]]
            rows = [
                by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]
                for site in sites[:: 1 + len(sites) // 30]
            ]
            near = np.concatenate([[seed], *rows])
            near, shared = np.unique(near[lane[near] < 0], return_counts=True)
            near = near[np.argsort(-shared, kind="stable")]
            lane[near[:LANES]] = LANES * blocks + np.arange(len(near[:LANES]))
            blocks, seed = blocks + 1, near[: LANES + 1][-1]  # the next block lies beside this one
    return lane


def as_blocks(covers: csr_array, lane: Indices) -> Blocks:
    listed = covers.tocoo()
    block, bit = np.divmod(lane[listed.row], LANES)
    masks = csc_array((1 << bit, (block, listed.col)), shape=(lane.max() // LANES + 1, covers.shape[1]))
    # Empty masks bring most sites to one length, so that the processor can foresee where their loops end.
    counts = np.diff(masks.indptr)
    padding = np.maximum(np.quantile(counts, 0.9).astype(int) - counts, 0)
    ends = masks.indptr[1:].repeat(padding)
    block, mask = np.insert(masks.indices, ends, 0), np.insert(masks.data, ends, 0)
    return Blocks(np.append(0, (counts + padding).cumsum()), block.astype(np.uint32), mask.astype(np.uint16))


@contextmanager
def _each_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[list[Any]]:
    """Loop over the blocks of a site, which are the first two arguments.

    Gives the block's mask, and a pointer to that block in each further argument that is an array.
    """

    def data(kind: Any, array: Any) -> Any:
        return context.make_array(kind)(context, builder, array).data

    def item(items: Any, at: Any) -> Any:
        return builder.load(builder.gep(items, [at]))

    start, block, mask = map(data, signature.args[0], cgutils.unpack_tuple(builder, arguments[0]))
    arrays = [data(*each) for each in zip(signature.args[2:], arguments[2:]) if isinstance(each[0], types.Array)]
    site = context.cast(builder, arguments[1], signature.args[1], types.int64)
    one = site.type(1)
    with cgutils.for_range_slice(builder, item(start, site), item(start, builder.add(site, one)), one) as (at, _):
        offset = builder.mul(builder.zext(item(block, at), site.type), site.type(LANES))
        places = [builder.bitcast(builder.gep(array, [offset]), _SINGLES.as_pointer()) for array in arrays]
        yield [builder.bitcast(item(mask, at), _FLAGS), *places]


@intrinsic
def sum_over(typing: Any, blocks: Any, site: Any, values: Any) -> Any:
    """`values[clients of the site].sum()`, for single-precision values by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = cgutils.alloca_once(builder, _SINGLES)
        builder.store(_ZEROS, sums)
        with _each_block(context, builder, signature, arguments) as (mask, place):
            chosen = builder.select(mask, builder.load(place, align=4), _ZEROS)
            builder.store(builder.fadd(builder.load(sums), chosen), sums)
        total, width = builder.load(sums), LANES
        while width > 1:  # fold the upper half onto the lower
            width //= 2
            upper = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [(lane + width) % LANES for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, upper))
        return builder.fpext(builder.extract_element(total, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(blocks, site, values), generate


@intrinsic
def count_in(typing: Any, blocks: Any, site: Any, times: Any, weight: Any, unmet: Any, change: Any) -> Any:
    """`times[clients of the site] += change`, and then `unmet = where(times == 0, weight, 0)` in their blocks."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single, changes = context.cast(builder, arguments[-1], signature.args[-1], types.float32), _ZEROS
        for lane in range(LANES):
            changes = builder.insert_element(changes, single, ir.IntType(32)(lane))
        with _each_block(context, builder, signature, arguments) as (mask, times, weight, unmet):
            counts = builder.fadd(builder.load(times, align=4), builder.select(mask, changes, _ZEROS))
            builder.store(counts, times, align=4)
            is_unmet = builder.fcmp_ordered("==", counts, _ZEROS)
            builder.store(builder.select(is_unmet, builder.load(weight, align=4), _ZEROS), unmet, align=4)
        return context.get_dummy_value()

    return types.none(blocks, site, times, weight, unmet, change), generate


def aligned_singles(count: int) -> Any:
    """Zeros, in which no block straddles two cache lines."""
    memory = np.zeros(count + LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + count]
