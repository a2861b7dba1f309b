"""The exact method with capacities: branch and bound on sites and assignments, with Lagrangian knapsack bounds."""
