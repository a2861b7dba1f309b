"""A user's own function or program, run as a heuristic. Nothing that it says is believed until it has been checked.

`code.py` describes what to run. `running.py` runs it under `keeper.py`, and `host.py` calls a Python function.
"""
