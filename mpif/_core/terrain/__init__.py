"""Lines of sight over an elevation grid. This is geometry, and no model of propagation."""
