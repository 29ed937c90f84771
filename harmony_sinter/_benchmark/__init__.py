"""Measures the speed and accuracy targets, as ratios to peers on identical shots."""
