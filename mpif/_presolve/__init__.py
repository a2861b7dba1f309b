"""Presolve: find the usable sites, build an engine's arrays, construct a first plan, and explain infeasibility."""
