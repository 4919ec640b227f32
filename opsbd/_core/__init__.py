"""The scenario, the cache, budgets and results: what every other layer builds on."""
