"""The options that a user passes to a MIP solver."""

from collections.abc import Mapping
from typing import Any

from .._core.errors import InputError, quoted
from .choices import plain_value
from .registry import Method

# HiGHS is given a scaled objective. With these options, its status "optimal" or "infeasible" would prove nothing.
_REFUSED = {
    **dict.fromkeys(("objective_bound", "objective_target"), "use --target"),
    "mip_abs_gap": "use --gap",
    **dict.fromkeys(("solve_relaxation", "solver"), "relax the variables of a model from build_model"),
    **dict.fromkeys(("infinite_bound", "infinite_cost", "small_matrix_value", "large_matrix_value"), "leave it out"),
    **dict.fromkeys(("user_objective_scale", "user_bound_scale"), "leave it out"),
}


def solver_options_for(method: Method, options: Mapping[str, Any], given: Mapping[str, Any] | None) -> dict[str, Any]:
    if given and method.family != "formulation":
        raise InputError(f"{method.name} takes no solver options; leave them out, or use a formulation such as mpif-2")
    return checked_solver_options(options.get("solver", ""), given)


def checked_solver_options(solver: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the options, with numbers that were given as text converted. Only HiGHS options are checked in advance."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"the solver options are {quoted(given)}; give a mapping from names to values")
    options = {str(name): plain_value(str(value)) for name, value in (given or {}).items()}
    if "highs" in solver:
        for name, value in options.items():
            _check_for_highs(name, value)
    return options


def _check_for_highs(name: str, value: Any) -> None:
    import highspy

    if name in _REFUSED:
        raise InputError(f"with the HiGHS option {name}, the status and the bound would not hold; {_REFUSED[name]}")
    highs = highspy.Highs()
    highs.silent()
    if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
        raise InputError(f"HiGHS has no option {quoted(name)}; see the list of options in its manual")
    is_text = highs.getOptionType(name)[1] == highspy.HighsOptionType.kString
    if is_text and name.endswith("_file"):  # setting it would already create the file
        return
    current = highs.getOptionValue(name)[1]
    if highs.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
        raise InputError(f"HiGHS refuses {quoted(value)} for its option {name}; give a value like {quoted(current)}")
