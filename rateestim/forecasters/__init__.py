"""What forecasts without being one likelihood: pipelines, history, regressions and pools."""
