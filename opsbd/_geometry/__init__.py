"""From a scenario to its shortest paths and the lengths that each cell covers."""
