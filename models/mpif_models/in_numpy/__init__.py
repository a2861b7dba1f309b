"""The proofs' hot loops once more, in NumPy, so that a small problem need not wait for the compiler.

Each function here is the twin of a kernel or helper, and the tests hold the two to the same results.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..jit import without_compiling
from . import flows, obnoxious, subgradient  # noqa: F401 (importing them registers the twins)


@contextmanager
def uncompiled() -> Iterator[None]:
    with without_compiling(), np.errstate(all="ignore"):  # compiled code is silent too
        yield
