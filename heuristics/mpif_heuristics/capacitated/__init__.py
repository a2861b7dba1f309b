"""The search under capacities, which moves clients as well as sites."""
