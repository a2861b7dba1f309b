"""Decide where to put facilities, and prove how good the answer is."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._core import providers as _providers
from ._core.version import __version__ as __version__

# Names load on first use, so that `import mpif` and `mpif --help` stay quick.
_HOMES = {
    "Constraint": "_core.rules.linear.constraints",
    "InputError": "_core.errors",
    "Problem": "_core.problem",
    "Progress": "_core.results.result",
    "Result": "_core.results.result",
    "Table": "_core.results.table",
    "Verdict": "_core.check",
    "Verification": "_verify.verification",
    "VerificationError": "_core.errors",
    "build_model": "_solve.pyomo_models",
    "check": "_read.plans",
    "compare": "_study.running.compare",
    "load_record": "_study.running.records",
    "load_result": "_read.plans",
    "plot": "_write.plots",
    "read": "_read",
    "save": "_write",
    "solve": "_solve.solve",
    "solve_model": "_solve.pyomo_models",
    "sweep": "_study.running.sweep",
    "verify": "_verify.verification",
}

if TYPE_CHECKING:
    from ._core.check import Verdict
    from ._core.errors import InputError, VerificationError
    from ._core.problem import Problem
    from ._core.results.result import Progress, Result
    from ._core.results.table import Table
    from ._core.rules.linear.constraints import Constraint
    from ._read import read
    from ._read.plans import check, load_result
    from ._solve.pyomo_models import build_model, solve_model
    from ._solve.solve import solve
    from ._study.running.compare import compare
    from ._study.running.records import load_record
    from ._study.running.sweep import sweep
    from ._verify.verification import Verification, verify
    from ._write import save
    from ._write.plots import plot

__all__ = [
    "Constraint",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Table",
    "Verdict",
    "Verification",
    "VerificationError",
    "build_model",
    "check",
    "compare",
    "load_record",
    "load_result",
    "plot",
    "read",
    "save",
    "solve",
    "solve_model",
    "sweep",
    "verify",
]


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mpif' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def _on_first_call(module: str, name: str) -> Callable[..., Any]:
    return lambda *arguments, **keywords: getattr(import_module(f".{module}", __name__), name)(*arguments, **keywords)


_providers.read = _on_first_call("_read", "read")
_providers.read_terrain_and_build = _on_first_call("_read", "read_terrain_and_build")
_providers.read_constraints = _on_first_call("_read.constraints", "read_constraints")
_providers.as_html = _on_first_call("_write.pages.report", "fragment")

if not TYPE_CHECKING:  # which would then accept any name at all
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
