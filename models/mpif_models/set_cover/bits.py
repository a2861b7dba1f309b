"""Sets of sites as rows of 64-bit words."""

from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..instance import Flags
from ..jit import lean_helper

Bits = NDArray[np.uint64]


def packed(flags: Flags) -> Bits:
    """Pack flags into 64-bit words along the last axis."""
    padded = np.pad(flags, [(0, 0)] * (flags.ndim - 1) + [(0, -flags.shape[-1] % 64)])
    return np.ascontiguousarray(np.packbits(padded, axis=-1, bitorder="little")).view(np.uint64)


@intrinsic
def _count(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@lean_helper
def count_common(bits: Bits, others: Bits) -> int:
    total = 0
    for word in range(len(bits)):
        total += _count(bits[word] & others[word])
    return total


@lean_helper
def has(bits: Bits, site: int) -> bool:
    return (bits[site >> 6] >> np.uint64(site & 63)) & np.uint64(1) != 0


@lean_helper
def flip(bits: Bits, site: int) -> None:
    bits[site >> 6] ^= np.uint64(1) << np.uint64(site & 63)


@lean_helper
def add_to_members(amounts: Any, bits: Bits, among: Bits, amount: float) -> None:
    for word in range(len(bits)):
        left = bits[word] & among[word]
        while left:
            amounts[64 * word + np.int64(trailing_zeros(left))] += amount
            left &= left - np.uint64(1)


@lean_helper
def copy(source: Any, target: Any, count: int) -> None:
    for at in range(count):
        target[at] = source[at]
