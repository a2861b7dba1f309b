"""Bisection on the objective, for the p-center and for a set cover of a share.

Each step is a decision problem: is there a plan whose objective is within this limit? `decisions.py` states those as
covering problems, `descent.py` asks them for `search`, and `proof.py` asks them for `exact`.
"""
