"""Measures speed and accuracy, as ratios to peers on identical shots. `groups/` says what is measured."""
