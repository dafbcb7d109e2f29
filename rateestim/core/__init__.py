"""What every model shares: the estimator, distributions, optimiser, filters and results."""
