"""The published formulations in Pyomo, and how a MIP solver runs them. Start at `formulations/`."""
