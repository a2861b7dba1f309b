"""Lines of sight over an elevation grid. This is only geometry: it does not model radio propagation."""
