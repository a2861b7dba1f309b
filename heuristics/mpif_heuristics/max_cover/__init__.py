"""Our heuristic for large covering problems with p sites, no links and no budget. Every step is local."""
