"""The commands that prepare a machine: compile, and fetch for bench's instances."""

from typing import Annotated

import typer

from .._core.errors import InputError
from . import arguments as args
from .arguments import flag


def compile(
    jobs: Annotated[
        int | None, flag("--jobs", metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    quiet: args.Quiet = False,
) -> None:
    """Compile every method now, for an image or a cluster.

    The kernels suit this processor. They go to the user's cache, or all to $NUMBA_CACHE_DIR if that is set.
    """
    from .._solve import compiling
    from .._solve.executors import open_pool
    from . import display

    parts = compiling.all_parts()
    with display.status(quiet), open_pool(jobs) as pool:
        compiling.compile_side_by_side(parts, pool)
    if not all(map(compiling.is_cached, parts)):
        raise InputError("no cache folder is writable, so nothing was kept; set NUMBA_CACHE_DIR to one that is")
    print("Every method is compiled.")


def fetch(
    suite: Annotated[str, typer.Argument(metavar="SUITE", help="A published suite, or all.")],
    data: args.Data = None,
    mirror: Annotated[str | None, flag("--mirror", metavar="URL", help="Download from here instead.")] = None,
    quiet: args.Quiet = False,
) -> None:
    """Download a suite's public instances, and verify their checksums."""
    from .._study.fetch import cache_folder, fetch_suite
    from . import display

    folder = data or cache_folder()
    with display.status(quiet) as status:
        count = fetch_suite(suite, folder, mirror, status.counting)
    print(f"{suite} is in {folder}; {count} files were downloaded")
