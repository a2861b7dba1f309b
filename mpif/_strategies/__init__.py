"""The algorithms that `solve` runs. The table in `_solve/routes.py` says which algorithm takes which problem."""
