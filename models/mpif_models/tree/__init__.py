"""Branch and bound on sites, for any relaxation: the tree, constraint propagation and the choice of a branch."""
