"""The estimator of one series of rates, and what is written once for all its models."""
