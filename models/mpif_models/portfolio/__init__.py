"""The method `exact` for the median and covering problems: several branch-and-bound searches that share the time."""
