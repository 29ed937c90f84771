"""Splits undecomposed errors into edges that the model already has."""
