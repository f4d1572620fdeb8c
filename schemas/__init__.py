"""Requests and results, with their units, bounds and examples."""
