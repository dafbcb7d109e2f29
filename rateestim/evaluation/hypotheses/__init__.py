"""Test restrictions on a model, and find intervals for its parameters."""
