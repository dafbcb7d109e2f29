"""Stochastic volatility, with one regime or two."""
