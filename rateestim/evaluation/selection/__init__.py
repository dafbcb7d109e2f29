"""Rank models, and test the differences between them."""
