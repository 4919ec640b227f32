"""From a planner's map files to a scenario."""
