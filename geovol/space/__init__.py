"""Projection and normalisation, ellipsoids, grids and masks."""
