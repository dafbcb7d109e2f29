"""An auxiliary particle filter that learns parameters as Liu and West do; it knows no model."""
