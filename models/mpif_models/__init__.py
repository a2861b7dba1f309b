"""mpif's exact methods: Pyomo formulations, bounds, and branch and cut. Internal; use them through `mpif.solve`."""
