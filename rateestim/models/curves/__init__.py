"""Models of the whole yield curve."""
