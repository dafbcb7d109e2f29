"""One module a family of models, and the catalogue of their names."""

from rateestim.models import catalogue as catalogue  # so that every model knows its name
