"""Maximum likelihood, covariances and filters. They take a problem, and know no estimator."""
