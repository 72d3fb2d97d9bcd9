"""PyVista scenes, matplotlib figures and the report."""
