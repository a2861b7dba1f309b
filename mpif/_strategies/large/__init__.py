"""Algorithms for problems that are too large to give to an engine whole.

`lns.py` improves one region of the plan at a time, while the rest stays fixed. `max_cover.py` is the search for maximal
covering. `column_generation.py` computes a bound, which `core_problem.py` uses to reduce the problem.
"""
