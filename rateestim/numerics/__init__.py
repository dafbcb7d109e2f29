"""Compiling, vector arithmetic, special functions and array types."""
