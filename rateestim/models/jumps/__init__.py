"""The jump diffusions and variance gamma."""
