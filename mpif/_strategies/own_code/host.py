"""Call a user's function once, in a new process, so that it cannot harm mpif or keep state from another run.

This file runs as a script, and reads the call from standard input. Each line that it writes is a JSON pair of a kind
and a value. The kind "start" comes just before the timed call. It may be followed by "plan", "bad" (a value that is not
a plan) and "error". If the function is only loaded, "usable" says how it takes a warm start. Anything that the function
prints goes to standard error.
"""

import copy
import faulthandler
import inspect
import json
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from importlib import import_module
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

WARM_UP_SECONDS = 1.0  # the time limit that is passed to a warm-up call


class FunctionReference(NamedTuple):
    """The data needed to load a function in another process, perhaps on a machine that lacks the user's files."""

    module: str
    attribute: str
    file: str  # the module's path, if the module is one Python file
    source: bytes | None  # the contents of that file
    from_source: bool = False  # whether to use that source even where the module can be imported
    pickled: bytes | None = None  # the function itself, if it was given in Python


def _load(reference: FunctionReference) -> Callable[..., Any]:
    def find(module: ModuleType | None) -> Any:
        if reference.pickled is not None:
            return pickle.loads(reference.pickled)
        return reduce(getattr, reference.attribute.split("."), module or import_module(reference.module))

    if not reference.from_source:
        try:
            return find(None)
        except ModuleNotFoundError as error:
            if reference.source is None or error.name != reference.module:
                raise
    module = ModuleType(reference.module if reference.module not in sys.modules else f"_own_{reference.module}")
    module.__file__, sys.modules[module.__name__] = reference.file, module
    sys.path.insert(0, str(Path(reference.file).parent))
    exec(compile(reference.source or b"", reference.file, "exec"), vars(module))
    return find(module)


def use_of_warm_start(function: Any) -> str:
    """Return "needed" or "optional" if the function has a parameter `warm_start`, and otherwise "none"."""
    with suppress(KeyError, TypeError, ValueError):
        parameter = inspect.signature(function).parameters["warm_start"]
        return "needed" if parameter.default is parameter.empty else "optional"
    return "none"


def signature_fault(function: Any, keywords: Iterable[str], partly: bool = False) -> str | None:
    """Return the reason why the function cannot be called as a heuristic with these keywords, or None if it can.

    With `partly`, the function may require further arguments that are not given yet.
    """
    if not callable(function):
        return "it is not a function"
    keywords = dict.fromkeys([*keywords, *(["warm_start"] if use_of_warm_start(function) == "needed" else [])])
    try:
        signature = inspect.signature(function)
        (signature.bind_partial if partly else signature.bind)("problem", "seed", "time_limit", **keywords)
    except TypeError as error:
        return f"it must take ({', '.join(['problem', 'seed', 'time_limit', *keywords])}): {error}"
    except ValueError:  # a compiled function may have no signature to inspect
        pass
    return None


def _plans(answer: Any) -> Iterator[Any]:
    last = (yield from answer) if inspect.isgenerator(answer) else answer
    if last is not None:
        yield last


def _as_message(plan: Any) -> tuple[str, Any]:
    sites = getattr(plan, "sites", plan)  # a Result stands for its sites
    if isinstance(sites, Iterable) and not isinstance(sites, str | bytes | Mapping):
        sites = sites.tolist() if hasattr(sites, "tolist") else list(sites)
        if isinstance(sites, list) and all(isinstance(site, str | Number) for site in sites):
            return "plan", list(map(str, sites))
    return "bad", repr(sites)[:200]


def _warm_up(call: Callable[[float], Any], seconds: float) -> None:
    """Call the function once without timing it. A generator is stopped `seconds` after its first plan.

    Exceptions are ignored here, because the timed call will report them.
    """
    deadline = None
    with suppress(Exception):
        for _ in _plans(call(seconds)):
            deadline = deadline or time.monotonic() + seconds
            if time.monotonic() > deadline:
                break


def _describe(error: BaseException, file: str) -> str:
    """Describe the exception, with the last line of the user's own file that appears in its traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename in (file, "<dynamic-code>")]  # cloudpickle's file name
    place = f" ({Path(file).name}, line {lines[-1]})" if lines and file else ""
    return f"{type(error).__name__}: {str(error)[:300]}{place}"


def _serve() -> None:
    channel = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def send(kind: str, value: Any = None) -> None:
        channel.write(json.dumps([kind, value]) + "\n")

    paths, fields, names = pickle.load(sys.stdin.buffer)
    sys.path[:] = dict.fromkeys([*paths, *sys.path])
    reference = FunctionReference(*fields)
    try:
        request = pickle.load(sys.stdin.buffer)  # None asks only whether the function can be called
        function = _load(reference)
        if fault := signature_fault(function, names):
            send("error", fault)
        elif request is None:
            send("usable", use_of_warm_start(function))
        else:
            problem, seed, seconds, keywords, patience, import_libraries = request
            import_libraries(problem)
            if patience:  # unlike a thread of Python, this timer also ends compiled code that holds the GIL
                faulthandler.dump_traceback_later(patience, exit=True)
                spare = keywords | {key: copy.copy(keywords[key]) for key in keywords.keys() & {"warm_start"}}
                _warm_up(lambda limit: function(problem, seed, limit, **spare), min(seconds, WARM_UP_SECONDS))
                faulthandler.cancel_dump_traceback_later()
            send("start")
            for plan in _plans(function(problem, seed, seconds, **keywords)):
                send(*_as_message(plan))
    except BaseException as error:
        traceback.print_exc()
        send("error", _describe(error, reference.file))
    sys.stderr.flush()
    os._exit(0)  # do not wait for threads that the function has left running


if __name__ == "__main__":
    _serve()
