"""Branch and bound on sites, for any relaxation: the tree, constraint propagation and pseudocost branching."""
