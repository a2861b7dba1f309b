"""Local search for set covering. It keeps raising the weights of uncovered clients until they are covered."""
