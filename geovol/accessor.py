"""The ``.geovol`` accessor on xarray Datasets."""
