"""The libraries that a solve imports late. Left to itself, a process's first run would pay for them on its clock."""

from importlib import import_module

from .._core.measured import Measured
from .._core.problem import Problem, places_of


def import_libraries(problem: Problem) -> None:
    import_module("psutil")
    if isinstance(places_of(problem).service, Measured):
        import_module("scipy.spatial")
