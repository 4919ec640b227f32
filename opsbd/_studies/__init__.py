"""Experiments: a study's file becomes jobs, jobs become a log of results, and the log becomes a report."""
