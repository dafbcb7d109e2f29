"""Forecast the past as it unfolded, and rank models by how they did."""

import lazy_loader

# On first use, since a worker needs only `blocks`.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"result": ["Backtest"], "run": ["backtest"]}
)
