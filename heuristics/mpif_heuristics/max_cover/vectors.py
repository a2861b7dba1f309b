"""SIMD loops over 16 lanes at a time, written in LLVM's portable vector instructions.

numba does not vectorise these loops by itself.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16

_SINGLES, _ORDER = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_BITS = ir.ArrayType(ir.VectorType(ir.FloatType(), 8), 256)
_ZEROS, _ONES = (ir.Constant(_SINGLES, [value] * LANES) for value in (0.0, 1.0))
_INDEX = ir.IntType(64)


def aligned_singles(count: int) -> Any:
    """Return single-precision zeros, aligned so that no block of 16 spans two cache lines."""
    memory = np.zeros(count + LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + count]


def _unwrap(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Convert a numba value: an array to a pointer, a tuple to a list, and a number to int64 or float32."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.BaseTuple):
        return [_unwrap(context, builder, *each) for each in zip(kind, cgutils.unpack_tuple(builder, value))]
    return context.cast(builder, value, kind, types.int64 if isinstance(kind, types.Integer) else types.float32)


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return the code generator that numba needs for an intrinsic. It calls `emit` with the unwrapped arguments."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = emit(builder, *(_unwrap(context, builder, *each) for each in zip(signature.args, arguments)))
        return context.get_dummy_value() if result is None else result

    return generate


def _item(builder: Any, items: Any, at: Any) -> Any:
    return builder.load(builder.gep(items, [at]))


def _place(builder: Any, singles: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(singles, [offset]), _SINGLES.as_pointer())


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(_ORDER, order))


def _in_all_lanes(builder: Any, single: Any) -> Any:
    return _shuffled(builder, builder.insert_element(_ZEROS, single, _INDEX(0)), [0] * LANES)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Reduce the lanes with `combine`, and return a vector that has the result in every lane."""
    for width in (8, 4, 2, 1):
        vector = combine(vector, _shuffled(builder, vector, [lane ^ width for lane in range(LANES)]))
    return vector


def _ones_where(builder: Any, mask: Any) -> Any:
    """Expand a 16-bit mask to a vector of zeros and ones.

    Each byte is looked up in a table, because few processors can apply a bit mask to a vector directly.
    """
    bits = ir.Constant(_BITS, [[float(byte >> bit & 1) for bit in range(8)] for byte in range(256)])
    table = cgutils.global_constant(builder, builder.module.get_unique_name("bits"), bits)
    mask = builder.zext(mask, _INDEX)
    both = builder.and_(mask, _INDEX(255)), builder.lshr(mask, _INDEX(8))
    low, high = (builder.load(builder.gep(table, [_INDEX(0), byte])) for byte in both)
    return builder.shuffle_vector(low, high, ir.Constant(_ORDER, list(range(LANES))))


def _add_where(builder: Any, sums: Any, mask: Any, values: Any) -> Any:
    chosen = builder.fmul(_ones_where(builder, mask), values, flags=["contract"])
    total = builder.fadd(builder.load(sums, align=4), chosen, flags=["contract"])
    builder.store(total, sums, align=4)
    return total


@contextmanager
def _each_block(builder: Any, blocks: Any, site: Any, *arrays: Any) -> Iterator[list[Any]]:
    """Emit a loop over the blocks of a site. Yield the block's mask, and a pointer to the block in each array."""
    start, block, mask = blocks
    first, stop = _item(builder, start, site), _item(builder, start, builder.add(site, _INDEX(1)))
    with cgutils.for_range_slice(builder, first, stop, _INDEX(1)) as (at, _):
        offset = builder.mul(builder.zext(_item(builder, block, at), _INDEX), _INDEX(LANES))
        yield [_item(builder, mask, at), *(_place(builder, array, offset) for array in arrays)]


@intrinsic
def sum_over(typing: Any, blocks: Any, site: Any, values: Any) -> Any:
    """Return `values[clients of the site].sum()`, where `values` is in single precision and indexed by lane."""

    def emit(builder: Any, blocks: Any, site: Any, values: Any) -> Any:
        sums = cgutils.alloca_once_value(builder, _ZEROS)
        with _each_block(builder, blocks, site, values) as (mask, place):
            _add_where(builder, sums, mask, builder.load(place, align=4))
        total = builder.extract_element(_fold(builder, builder.load(sums), builder.fadd), _INDEX(0))
        return builder.fpext(total, ir.DoubleType())

    return types.float64(blocks, site, values), _emitting(emit)


@intrinsic
def count_in(typing: Any, blocks: Any, site: Any, change: Any, arrays: Any) -> Any:
    """Do `times[clients of the site] += change`, where `arrays` is `(times, weight, unmet, sole)`.

    Then set `unmet = weight * (times == 0)` and `sole = weight * (times == 1)` in the site's blocks.
    """

    def emit(builder: Any, blocks: Any, site: Any, change: Any, arrays: Any) -> None:
        changes = _in_all_lanes(builder, change)
        with _each_block(builder, blocks, site, *arrays) as (mask, times, weight, unmet, sole):
            counts, weights = _add_where(builder, times, mask, changes), builder.load(weight, align=4)
            for place, count in ((unmet, _ZEROS), (sole, _ONES)):
                builder.store(
                    builder.select(builder.fcmp_ordered("==", counts, count), weights, _ZEROS), place, align=4
                )

    return types.none(blocks, site, change, arrays), _emitting(emit)


@intrinsic
def best_lane(typing: Any, entries: Any, span: Any, values: Any, extras: Any) -> Any:
    """Return the lane with the greatest score.

    `entries` is `(index, mask)`, and `span` is the range of entries to use, whose length must be even. Each entry adds
    `values[index]` to the lanes of its mask. Each item of `extras` is `(array, offset, factor)`, and adds `factor *
    array[offset + lane]` to each lane.
    """

    def emit(builder: Any, entries: Any, span: Any, values: Any, extras: Any) -> Any:
        index, mask = entries
        halves = [cgutils.alloca_once_value(builder, _ZEROS) for _ in range(2)]  # two sums, which run in parallel
        with cgutils.for_range_slice(builder, *span, _INDEX(2)) as (pair, _):
            for step, sums in enumerate(halves):
                at = builder.add(pair, _INDEX(step))
                value = _item(builder, values, builder.zext(_item(builder, index, at), _INDEX))
                _add_where(builder, sums, _item(builder, mask, at), _in_all_lanes(builder, value))
        scores = builder.fadd(*map(builder.load, halves))
        for array, offset, factor in extras:
            extra = builder.load(_place(builder, array, offset), align=4)
            scores = builder.fadd(scores, builder.fmul(extra, _in_all_lanes(builder, factor)))
        most = _fold(
            builder, scores, lambda one, other: builder.select(builder.fcmp_ordered(">", one, other), one, other)
        )
        best = builder.bitcast(builder.fcmp_unordered("==", scores, most), ir.IntType(LANES))
        return builder.zext(builder.cttz(best, cgutils.false_bit), _INDEX)

    return types.int64(entries, span, values, extras), _emitting(emit)
