"""Birth cohorts that age through a matrix for each age band."""
