"""Models of the shares alone, which show whether a Markov model earns its keep."""
