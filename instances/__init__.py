"""The paper's random maps and suites, and the bundled examples."""
