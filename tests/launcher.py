"""Run the command line in a forked process that has already imported the large libraries.

This saves over a second on each of several hundred commands. mpif itself is imported anew each time. Each line of input
is a request, and the answer is the exit code.
"""

import json
import os
import runpy
import sys
from importlib import import_module

for library in ("numba.np.arraymath", "networkx", "scipy.linalg", "scipy.spatial", "scipy.sparse.csgraph", "typer"):
    import_module(library)

for request in sys.stdin:
    arguments, folder, environment, outputs = json.loads(request)
    if not (child := os.fork()):
        for descriptor, path in enumerate((os.devnull, *outputs)):
            os.dup2(os.open(path, os.O_RDWR), descriptor)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv[1:], sys.path[0] = arguments, folder  # as `python -m mpif` has them
        runpy.run_module("mpif", run_name="__main__", alter_sys=True)
        sys.exit()
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
