"""Branch and cut for problems in which every client must be covered, and only opening costs count.

Their relaxations are weak and their trees huge, but a few hundred rows fit in the cache. So all of it is compiled.

- `tableau` is a dense dual simplex method. It only finds duals.
- `certificate` turns any duals into a bound, and `vertex_cuts` finds rows that links demand. A proof rests on those.
- `branching` runs the tree, with `cutting`, and `search` offers it to the race.
"""
