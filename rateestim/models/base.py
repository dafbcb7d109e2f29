"""The base class of the catalogue's models."""

from rateestim.core.short_rate.model import ShortRateModel
from rateestim.models.catalogue import model_name, names_for_any_sign


class NamedModel(ShortRateModel):
    """A model whose messages use the catalogue's names, which the core does not know."""

    def _title(self) -> str:
        name, kind = model_name(self), type(self).__name__
        return kind if name.replace("-", "") == kind.lower() else f"{kind} ({name})"

    def _advice_for_any_sign(self) -> str:
        return f"These models allow any sign: {', '.join(names_for_any_sign())}."
