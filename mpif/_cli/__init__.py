"""The command line. Its modules import NumPy and other large libraries only when needed, so `--help` is fast."""

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated, Any

import typer

from .._core.errors import InputError, VerificationError
from .._core.version import __version__
from . import checks, proofs, setup, single, studies, terrain
from .arguments import spread_groups
from .repeats import Command

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    single.solve,
    checks.check,
    proofs.verify,
    studies.compare,
    studies.sweep,
    studies.bench,
    single.export,
    terrain.sites,
    setup.generate,
    setup.fetch,
    setup.compile,
):
    app.command(cls=Command)(spread_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mpif {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Decide where to put facilities, and prove how good the answer is.

    Try: mpif solve example:wildfire -o report.html
    """


def main() -> None:
    signals: list[int] = []

    def interrupt(number: int, frame: Any) -> None:
        signals.append(number)
        if len(signals) == 1:  # later signals must not interrupt the saving of the plan
            raise KeyboardInterrupt
        if len(signals) > 3:
            os._exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    gc.set_threshold(100_000)  # the libraries' imports make many objects and no garbage
    code = _run()
    gc.freeze()  # avoids a final garbage collection at exit
    code = 128 + signals[0] if signals else code
    if signals or any(thread.name == "mpif-solve" for thread in threading.enumerate()):
        with suppress(OSError):  # do not wait for a solver that is still compiling or is past its time limit
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


def _run() -> int:
    try:
        app(prog_name="mpif")
    except SystemExit as outcome:
        return int(outcome.code or 0)
    except KeyboardInterrupt:
        return 130
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except MemoryError:
        return _fail("error: out of memory; use fewer sites, merge nearby clients, or use the method search", 2)
    except VerificationError as error:
        return _fail(f"VERIFICATION FAILED: {error}. Trust neither answer, and please report this.", 3)
    return 0


def _fail(message: str, code: int) -> int:
    print("".join(each if each.isprintable() else " " for each in message), file=sys.stderr)
    return code
