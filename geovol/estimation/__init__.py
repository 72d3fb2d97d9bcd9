"""Kriging, simulation and baselines on lazy, chunked targets."""
