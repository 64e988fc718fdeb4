"""Exact trading decisions for batteries, gas storage and pumped hydro.

Each function runs the code of the `cahn` program, and gives its figures and its messages:

>>> import cahn
>>> prices = cahn.read_prices("download.csv", select="DK2")
>>> result = cahn.backtest("battery.toml", prices, forecast="yesterday")
>>> result.summary["battery"]["profit"]
"""

from ._backtest import Backtest, backtest
from ._engine import Engine, Published, decide
from ._errors import BadInputError, Error, InfeasibleError, LimitError
from ._fit import Fit, fit
from ._native import __version__
from ._prices import read_prices
from ._solve import solve
from ._study import Study, study
from ._value import Valuation, value

__all__ = [
    "Backtest",
    "BadInputError",
    "Engine",
    "Error",
    "Fit",
    "InfeasibleError",
    "LimitError",
    "Published",
    "Study",
    "Valuation",
    "__version__",
    "backtest",
    "decide",
    "fit",
    "read_prices",
    "solve",
    "study",
    "value",
]
