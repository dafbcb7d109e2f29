"""One module a family of models, and the catalogue of their names."""
