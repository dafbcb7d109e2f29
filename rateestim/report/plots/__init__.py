"""Plots, one module a subject. Each takes ``ax`` and returns what it drew on."""
