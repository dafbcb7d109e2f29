"""Forecast the past as it unfolded, and rank models by how they did."""

from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.backtesting.run import backtest

__all__ = ["Backtest", "backtest"]
