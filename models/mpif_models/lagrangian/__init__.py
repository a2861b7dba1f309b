"""The Lagrangian relaxation of the assignments: subgradient and PDHG steps, and reduced-cost fixing."""
