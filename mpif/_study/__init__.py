"""Many solves at once: comparisons, sweeps and benchmark campaigns."""
