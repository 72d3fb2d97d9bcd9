"""Samples and targets cut into parts that are kriged apart, and the results put together."""
