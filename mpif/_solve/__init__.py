"""From a problem to arrays, through an engine, to a checked result. `--help` loads the registry, so this is empty."""
