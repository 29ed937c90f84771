"""Comparing decoders on identical shots: `harmony-sinter compare` and `harmony_sinter.compare`."""
