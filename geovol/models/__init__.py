"""Structures, models, searches and transforms."""
