"""NumPy versions of the inner loops of the exact methods, so that a small problem need not wait for numba.

Each one is registered as the twin of a compiled kernel or helper, and the tests check that both give the same results.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..jit import without_compiling
from . import flows, obnoxious, subgradient  # noqa: F401 (importing them registers the twins)


@contextmanager
def uncompiled() -> Iterator[None]:
    with without_compiling(), np.errstate(all="ignore"):  # compiled code gives no floating-point warnings either
        yield
