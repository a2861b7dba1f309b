"""The heuristic for problems with capacities. It changes the clients' assignments as well as the open sites."""
