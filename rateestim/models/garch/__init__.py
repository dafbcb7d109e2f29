"""GARCH, alone and with the dynamic jumps of Li (2012)."""
