"""Fits a model's probabilities to recorded detection events.

The *mean sign* of a set of detectors is +1 for even parity and -1 for odd, averaged over shots. Its logarithm is minus
the summed strength, -ln(1 - 2p), of the errors that flip an odd number of them.
Inclusion and exclusion turn the mean signs of a set's subsets into its *shared strength*, the sum over the errors that
flip the whole set. Each small set thus gives one linear equation in the strengths.
"""
