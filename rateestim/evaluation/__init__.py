"""Comparison, statistical tests, screening and backtests."""
