"""Load the libraries and the kernels once, in a process from which others are forked. Importing this module does that.

A new interpreter takes seconds to load them, and the tests need hundreds of processes.
"""

import gc
from importlib import import_module

from mpif._solve import compiling

LIBRARIES = "loky networkx pyproj scipy.spatial scipy.sparse.csgraph scipy.stats matplotlib.figure pyomo.environ"
OURS = (
    "mpif._cli mpif._read mpif._solve.solve mpif._study.running.bench mpif._write.pages.report mpif_models.mip.solving"
)
KERNELS = "lns", "vns", "ils", "lagrangian", "flow", "benders", "set cover", "memetic", "obnoxious bound", "igv"
KERNELS += "semidefinite", "lns with rows", "rows"

gc.set_threshold(100_000)
for library in f"{LIBRARIES} {OURS}".split():
    import_module(library)
for part in filter(compiling.is_cached, KERNELS):  # none of these leaves a thread behind
    compiling.load(part)
gc.freeze()  # a collection in a forked process would otherwise copy most of the memory
