"""The input `--areas`: polygons that give their columns to the places in them, and may clip the problem."""
