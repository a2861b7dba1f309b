"""The flow bound, for links that are tight.

A plan is a tree of arcs from a source. Each client sends a unit of flow from the source to the site that serves it,
and no arc carries more of a client's flow than the tree uses of that arc. In the dual, each client gives each
site a *height*, at most what it would pay there. An arc's *load* is the sum of the clients' descents along it.

- `network` states this relaxation for one node of a search.
- `certificate` turns any heights into a bound. A proof rests on these two modules alone.
- `ascent` looks for good heights, by the compiled `steps`, from a `point` that children inherit.
- `relaxation` offers all this to branch and bound.
"""
