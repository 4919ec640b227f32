"""Exact methods: bounds, branch-and-bound and the Pyomo model."""
