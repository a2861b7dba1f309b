"""Heuristics for the median and covering problems with links: the published VNS and ILS, and our LNS."""
