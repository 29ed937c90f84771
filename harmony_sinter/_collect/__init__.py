"""Sampling and decoding in batches with any sinter decoder: on processes or on Dask, singly or on shared shots.

A *job* is a circuit with the decoder (`single`) or decoders (`shared`) to run on it. A *schedule* turns jobs into
*orders*, each for one batch of shots. The `collector` hands orders to `workers`, and results back to the schedule.
"""
