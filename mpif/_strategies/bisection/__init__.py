"""`search` and `exact` for set covering and the center, on the engines of the median and covering problems.

- `whole` covers every client, and `walks` has the heuristics for that and for `cover`.
- `series` turns the others into questions: can a plan be this good? `descent` and `proof` ask them.
- `drivers` says which way each problem goes, and lowers the total among a center's equally good plans.
"""
