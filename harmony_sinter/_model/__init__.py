"""From a Stim detector error model to merged mechanisms, and on to a matching graph."""
