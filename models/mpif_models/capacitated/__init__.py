"""Our proof under capacities: branch and bound on sites and on assignments, by a Lagrangian bound with knapsacks."""
