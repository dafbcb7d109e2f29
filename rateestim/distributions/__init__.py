"""Predictive distributions.

An object holds many distributions, one a row: a row is a date when scoring and a path when
simulating. Arguments broadcast against the rows on their last axis.
"""
