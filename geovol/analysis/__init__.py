"""Exploration, experimental variograms, fitting and validation."""
