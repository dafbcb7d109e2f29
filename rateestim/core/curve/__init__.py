"""The base of the models of a whole panel of yields."""
