"""Collecting as sinter does, each decoder on shots of its own: `harmony-sinter collect` and `collect_on_cluster`."""
