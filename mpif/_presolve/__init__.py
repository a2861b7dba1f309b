"""From a problem to an engine's instance: presolve, a first plan, and why a problem is infeasible."""
