"""Certificates for the reference values of a study: made once, kept in a folder, and verified at each use."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, VerificationError
from ..._core.problem import Problem, rules_of
from ..._core.results.result import Result
from ..._core.system.files import check_writable, write_atomically
from ..._runtime.executors import Call, Where
from ..._solve.choices import Choice, choose
from ..._solve.solve import solve_only
from ..._verify.model import require_scope
from ..._verify.verification import Verification, verify
from ..scoring.reference_values import Entry
from .tasks import Tally, parts_needed, run_solves, solve_call

SETTLED = "optimal", "infeasible"


class Certificates:
    """The certificates of some instances, each given by its name and a function that loads it."""

    def __init__(self, folder: Path, problems: Mapping[str, Callable[[], Problem]]) -> None:
        """Refuse at once a problem that certificates do not cover, or a folder that cannot be written."""
        self._problems, self._paths = problems, {name: folder / _file_name(name) for name in problems}
        self._found: dict[str, Verification] = {}
        for name, load in problems.items():
            problem = load()
            try:
                require_scope(problem)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made ({error.strerror}); name a folder for the proofs") from None
        check_writable(folder / "any.proof")

    def complete(self, limits: Mapping[str, Any], where: Where, progress: Tally | None) -> bool:
        """Verify the certificates in the folder, and make those that are missing or unfinished.

        Return whether Ctrl-C stopped the work.
        """
        try:
            for name, path in self._paths.items():
                if path.is_file() and (found := verify(self._problems[name](), path)).verified:
                    self._found[name] = found
            missing = [
                name for name in self._paths if name not in self._found or self._found[name].status not in SETTLED
            ]
            parts = parts_needed(self._problems[missing[0]](), choose("exact")) if missing else []
            calls = (self._call(name, limits) for name in missing)
            for done, (name, outcome) in enumerate(run_solves(calls, where, len(missing), limits["workers"], parts), 1):
                if isinstance(outcome, BaseException):
                    raise outcome
                self._keep(name, *outcome)
                if progress is not None:
                    progress(done, len(missing))
        except KeyboardInterrupt:
            return True
        return False

    def entries(self) -> list[Entry]:
        """Return what the certificates prove, as runs that are not scored."""
        entries = []
        for name, found in self._found.items():
            settings = rules_of(self._problems[name]()).stated
            result = Result(
                status=found.status, objective=found.objective, bound=found.bound, method="exact", settings=settings
            )
            entries.append(Entry(name, "exact", 0, result, scored=False, certificate=str(self._paths[name])))
        return entries

    def _call(self, name: str, limits: Mapping[str, Any]) -> Call:
        return solve_call(name, self._problems[name](), "exact", **limits)._replace(function=_solve_with_proof)

    def _keep(self, name: str, result: Result, certificate: bytes) -> None:
        earlier, problem = self._found.get(name), self._problems[name]()
        if earlier is not None and result.status not in SETTLED:
            gain = rules_of(problem).kind.sign * ((result.bound or 0) - (earlier.bound or 0))
            if gain <= 0:
                return
        write_atomically(self._paths[name], certificate)
        self._found[name] = verify(problem, self._paths[name])
        if not self._found[name].verified:
            raise VerificationError(f"a new certificate is refused: {self._found[name].message}")


def _solve_with_proof(problem: Problem, choice: Choice, arguments: Mapping[str, Any]) -> tuple[Result, bytes]:
    """Return the certificate itself, because the worker may be on another machine."""
    with tempfile.TemporaryDirectory() as folder:
        result = solve_only(problem, choice, proof=Path(folder, "proof"), **arguments)
        if not Path(folder, "proof").exists():
            raise InputError(result.warnings[-1])
        return Result(status=result.status, bound=result.bound), Path(folder, "proof").read_bytes()


def _file_name(instance: str) -> str:
    """The hash keeps apart the names that differ only in what a file's name cannot hold."""
    words = re.findall(r"[A-Za-z0-9]+", instance.replace("=", ""))
    return f"{'-'.join(words)[:120]}-{hashlib.sha256(instance.encode(errors='replace')).hexdigest()[:6]}.proof"
