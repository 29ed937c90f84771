"""The layer in front of every engine: from a shot's heralds and the user's probabilities to flips and an overlay."""
