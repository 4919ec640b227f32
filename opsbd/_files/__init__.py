"""Reading and writing scenarios, placements and tables."""
