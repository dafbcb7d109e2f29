"""Describe a series, and test whether a model is adequate for it."""
