"""Heuristics for the obnoxious p-median. They use the median's tables in `service`, but maximise the cost."""
