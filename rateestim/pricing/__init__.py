"""Zero curves, prices, calibration and scenarios: all in decimals and years."""
