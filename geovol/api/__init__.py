"""The public entry points, which fill in defaults."""
