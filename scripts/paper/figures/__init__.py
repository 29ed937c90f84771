"""Draws the paper's figures from collected statistics. Pyplot is not used, so no display or global state is needed."""
