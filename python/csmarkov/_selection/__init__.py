"""Choosing among models: information criteria, cross-validation and backtests."""

from .backtest import Backtest, backtest
from .compare import CRITERIA, compare
from .comparison import Comparison
