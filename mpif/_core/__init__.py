"""The types that all other packages share: places, rules, the problem, the independent check, results and errors."""
