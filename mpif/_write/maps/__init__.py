"""The map of a plan: what it shows, and how SVG and Matplotlib draw it."""
