"""`search` at any size: the engine improves one region of the plan at a time, with the rest held as it is."""
