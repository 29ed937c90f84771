"""Maximum-likelihood decoding by tensor-network contraction."""
