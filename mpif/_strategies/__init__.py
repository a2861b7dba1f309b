"""One module for each route. `_solve/routes.py` says which route takes which problem."""
