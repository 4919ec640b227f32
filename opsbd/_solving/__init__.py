"""The front doors: solve, compare, certify and sweep."""
