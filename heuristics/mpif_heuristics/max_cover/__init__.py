"""Our heuristic for large maximal covering problems with p sites, no links and no budget.

Each step changes only a small neighbourhood of sites.
"""
