"""Sampling and decoding in batches with any sinter decoder, on processes or on Dask: orders in, counts out.

A *job* is a circuit with the decoders to run on it. A *schedule* turns jobs into *orders*, each for one batch of shots.
The `collector` hands orders to `workers`, and results back to the schedule.
"""
