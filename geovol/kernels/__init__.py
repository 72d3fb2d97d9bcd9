"""Compiled, serial kernels: plain arrays in, plain arrays out."""
