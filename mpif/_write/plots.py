"""The function `plot`, which draws a result or a table on Matplotlib axes."""

from typing import Any

from .._core.errors import InputError, import_extra, quoted, suggestion
from .._core.results.result import Result
from .._core.results.table import Table
from . import charts
from .maps import figures
from .sweeps import is_sweep


def plot(result: Result | Table, axes: Any = None, *, kind: str | None = None, title: str | None = None) -> Any:
    """Draw a plan's map, a chart of a comparison, or a sweep's curve. This needs the extra `plot`.

    Args:
        result: The result from `solve`, or the table from `compare` or `sweep`.
        axes: The Matplotlib axes to draw on. By default a new figure is created.
        kind: For a comparison: "gap" (the mean gap over time, which is the default), "profile" or "time-to-target".
        title: The heading.

    Returns:
        The axes.

    Example:
        >>> mpif.plot(mpif.solve(mpif.read("example:wildfire", p=3))).get_xlabel()
        'km east'
    """
    is_table = isinstance(result, Table)
    if isinstance(result, Table) and "convergence" not in result.details and not is_sweep(result):
        raise InputError("this table has no plot; give the one that compare or sweep returned")
    kinds = ["map"]
    if isinstance(result, Table):
        kinds = ["gap", "profile", "time-to-target"] if "convergence" in result.details else ["sweep"]
    if kind not in (None, *kinds):
        raise InputError(f"there is no plot {quoted(kind)} of this; {suggestion(str(kind), kinds)}")
    import_extra("matplotlib", "plot", "drawing")
    if axes is None:
        axes = import_extra("matplotlib.pyplot", "plot", "drawing").subplots(
            figsize=charts.SIZE if is_table else (9, 7)
        )[1]
    if isinstance(result, Table):
        charts.draw_chart(result, kind or kinds[0], axes, str(title or ""))
    else:
        figures.draw_map(result, axes, str(title or ""))
    return axes
