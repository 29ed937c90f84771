"""Sampling and decoding in batches with any sinter decoder: on processes or on Dask, singly or on shared shots."""
