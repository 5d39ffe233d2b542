"""Intervals: by the bootstrap, profile likelihood, the delta method and the Dirichlet posterior."""
