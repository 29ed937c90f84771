"""Heralds: detectors that announce a noise channel, such as an erasure, and that are conditioned on, not decoded."""
