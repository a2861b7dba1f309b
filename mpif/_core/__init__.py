"""What everything speaks of: places, rules, the problem, the independent check, results and errors."""
