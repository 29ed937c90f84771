"""harmony_fast and harmony_best: which members, how hard, how sure."""
