"""Decoders built on minimum-weight perfect matching."""
